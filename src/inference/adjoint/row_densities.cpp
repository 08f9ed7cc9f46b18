#include "inference/adjoint/row_densities.hpp"

#include <algorithm>

#include "compile/backend.hpp"
#include "engine/assembler/assembler.hpp"
#include "graph/derivative.hpp"

namespace epistep {
namespace {

/// The formula on another graph, whose slots have other meanings.
Expr carried_over(const Tape& tape, Graph& graph, const std::function<Expr(Slot)>& input) {
  std::vector<NodeId> made;
  for (const Node& node : tape.nodes()) {
    const auto& [a, b, c] = node.operand;
    made.push_back(node.op == Op::Constant ? graph.constant(node.value())
                   : node.op == Op::Input  ? input(node.slot()).id
                                           : graph.make(node.op, made[a], made[b], made[c]));
  }
  return {&graph, made[tape.outputs().front()]};
}

}  // namespace

RowDensities::RowDensities(const ObservationModel& series, const Vector& scalars,
                           AdjointGraph& main, const Keep& keep, Engine engine, double gradients)
    : rows_(series.rows.size()), sources_(series.sources()) {
  // Chunks of equal length, whose rows of lanes stay in the first cache.
  const std::size_t chunks = (rows_ + 15) / 16;
  together_ = (rows_ + chunks - 1) / chunks;
  for (const ObservationRow& row : series.rows) reported_.push_back(row.reported);
  AdjointGraph own;
  const Vector known = own.take(series.known().size(), on_time);
  for (std::size_t k = 0; k < known.size(); ++k) known_[slot_of(known[k])] = series.known()[k];
  const Vector arrays = own.take(sources_.size(), on_state);
  Vector fixed = own.take(scalars.size(), on_parameters);
  const Slot first_fixed = slot_of(fixed.front());
  for (std::size_t k = 0; k < fixed.size(); ++k) {
    if (const std::optional<double> value = main.graph.value(scalars[k].id))
      fixed[k] = own.number(*value);
  }
  for (const Expr each : arrays) arrays_.push_back({slot_of(each), own.adjoint(slot_of(each))});
  const auto scalar = [&](Slot slot) { return scalars[slot - first_fixed]; };
  const Expr density = own.hoisted(with_known_parts(
      with_chosen_values(series.log_density(known, {arrays, fixed}), own, main.graph, scalar, keep),
      own));

  result_ = slot_of(own.take(on_time));
  std::vector<Assignment> assignments{{result_, density}};
  for (const Partial& partial : gradient(density, on_unknowns)) {
    // At a mean of 0 a slope may be infinite, though nothing can move it.
    assignments.push_back({own.adjoint(partial.input), select(magnitude(partial.value) < HUGE_VAL,
                                                              partial.value, own.number(0))});
  }
  for (const auto& [slot, formula] : own.coefficients) {
    const Expr in_terms_of_main = carried_over(Tape(own.graph, formula.id), main.graph, scalar);
    const Slot in_main = slot_of(main.take(on_parameters));
    main.coefficients.push_back({in_main, in_terms_of_main});
    coefficients_.push_back({{slot, own.adjoint(slot)}, in_main, main.adjoint(in_main)});
  }
  const Program program = lane_program(assignments);
  const std::vector<Slot> read = own.graph.inputs(density.id);
  std::erase_if(known_,
                [&](const auto& each) { return !std::ranges::binary_search(read, each.first); });
  slot_count_ = own.slot_count();
  // Here the interpreter has many lanes, so compiling gains less.
  const bool compiles =
      repays_compiling(engine, program.cost(), gradients * static_cast<double>(rows_) / 2);
  cost_ = (compiles ? 7e-10 : 1.5e-9) * static_cast<double>(program.cost() * rows_);
  kernel_ = compiles ? compile(lane_program(assignments, true), Lanes::count * together_)
                     : assemble(program, engine);
}

/// A subscript such as `a[column("k")]` is a long chain of choices, of which each row takes one. So
/// each row gets its own short formula.
Expr RowDensities::with_chosen_values(Expr density, AdjointGraph& own, Graph& main,
                                      const std::function<Expr(Slot)>& scalar, const Keep& keep) {
  const auto leaf = [&](Expr each) -> std::optional<Expr> {
    if (each.node().dependence != (on_time | on_parameters) || each.node().op != Op::Select ||
        each.operand(0).depends(on_parameters))
      return {};
    const Tape tape(own.graph, each.id);
    if (tape.nodes().size() < 20) return {};
    ObservationModel::Source& source = sources_.emplace_back();
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::size_t place = keep(carried_over(tape, main, [&](Slot slot) {
        const auto known = known_.find(slot);
        return known == known_.end() ? scalar(slot)
                                     : Expr{&main, main.constant(known->second[row])};
      }));
      source.ranges.emplace_back(place, place + 1);
    }
    const Expr input = own.take(on_state);
    arrays_.push_back({slot_of(input), own.adjoint(slot_of(input))});
    return input;
  };
  return GraphRewriter()(density, leaf);
}

/// What the data alone decide is worked out now, if it is costly or the same in every row.
Expr RowDensities::with_known_parts(Expr density, AdjointGraph& own) {
  const auto build = [&](Expr old, const GraphRewriter::Operands& x) {
    const Expr made = GraphRewriter::remake(old, x);
    const Op op = made.node().op;
    if (made.node().dependence != on_time || (!is_elementary(op) && !is_truth(op))) return made;
    const Tape tape(own.graph, made.id);
    std::vector<double> values;
    for (std::size_t row = 0; row < rows_; ++row)
      values.push_back(tape.result([&](Slot slot) { return known_.at(slot)[row]; }));
    if (std::ranges::count(values, values.front()) == std::ssize(values))
      return own.number(values.front());
    const Expr input = own.take(on_time);
    known_[slot_of(input)] = std::move(values);
    return input;
  };
  return GraphRewriter()(density, [](Expr) { return std::optional<Expr>(); }, build);
}

RowDensities::Workspace::Workspace(const RowDensities& rows)
    : of_(rows),
      frame_(rows.slot_count_, Lanes::count * rows.together_),
      run_(rows.kernel_->bind(frame_)) {}

void RowDensities::Workspace::load(std::size_t first, const LaneVector& store) {
  const std::size_t count = std::min(of_.together_, of_.rows_ - first);
  for (const auto& [slot, values] : of_.known_) {
    Lanes* const rows = lanes_at(frame_, slot);
    for (std::size_t k = 0; k < count; ++k) rows[k] = Lanes::all(values[first + k]);
  }
  for (std::size_t a = 0; a < of_.arrays_.size(); ++a) {
    Lanes* const rows = lanes_at(frame_, of_.arrays_[a].slot);
    const ObservationModel::Source& source = of_.sources_[a];
    for (std::size_t k = 0; k < count; ++k) {
      const auto [begin, end] = source.ranges[first + k];
      Lanes total;
      for (std::size_t place = begin; place < end; ++place) total += store[place];
      rows[k] = source.is_incidence ? of_.reported_[first + k] * total : total;
    }
  }
}

Lanes RowDensities::Workspace::evaluate(const Frame& main, const LaneVector& store,
                                        LaneVector& store_adjoints) {
  for (const Coefficient& each : of_.coefficients_)
    std::fill_n(lanes_at(frame_, each.slot), of_.together_, *lanes_at(main, each.in_main));
  Lanes value;
  for (std::size_t first = 0; first < of_.rows_; first += of_.together_) {
    const std::size_t count = std::min(of_.together_, of_.rows_ - first);
    const auto total_of = [&](Slot slot) {
      Lanes total;
      for (const Lanes& row : std::span(lanes_at(frame_, slot), count)) total += row;
      return total;
    };
    load(first, store);
    run_(1);
    value += total_of(of_.result_);
    for (const Coefficient& each : of_.coefficients_)
      *lanes_at(main, each.adjoint_in_main) += total_of(each.slope);
    for (std::size_t a = 0; a < of_.arrays_.size(); ++a) {
      const Lanes* const slopes = lanes_at(frame_, of_.arrays_[a].slope);
      const ObservationModel::Source& source = of_.sources_[a];
      for (std::size_t k = 0; k < count; ++k) {
        const Lanes slope = (source.is_incidence ? of_.reported_[first + k] : 1.0) * slopes[k];
        const auto [begin, end] = source.ranges[first + k];
        for (std::size_t place = begin; place < end; ++place) store_adjoints[place] += slope;
      }
    }
  }
  return value;
}

}  // namespace epistep
