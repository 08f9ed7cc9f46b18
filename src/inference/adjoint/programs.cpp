#include "inference/adjoint/programs.hpp"

#include <algorithm>

#include "compile/backend.hpp"
#include "engine/assembler/assembler.hpp"
#include "schemes/runge_kutta.hpp"

namespace epistep {
namespace {

Vector past_formulas(const AdjointEquations& equations) {
  Vector formulas;
  for (const AdjointEquations::Past& each : equations.past) formulas.push_back(each.formula);
  return formulas;
}

}  // namespace

AdjointPrograms::AdjointPrograms(const Likelihood& likelihood, double gradients)
    : equations(likelihood),
      times(likelihood.predictor.predicted.times),
      closest(std::max(likelihood.predictor.predicted.resolution,
                       1e-11 * std::max(std::abs(times.front()), std::abs(times.back())))),
      output_rows(likelihood.predictor.predicted.place_of_fixed(0)),
      h(equations.slots.take(on_time)),
      least(equations.slots.take(on_time)),
      engine_(likelihood.options.run.solver.engine) {
  AdjointGraph& slots = equations.slots;
  stage_times = {equations.t, slots.take(on_time), slots.take(on_time)};
  for (const AdjointEquations::Past& each : equations.past) stage_past[0].push_back(each.input);
  for (const std::size_t stage : {1, 2})
    stage_past.at(stage) = slots.take(equations.past.size(), on_state);
  for (const TimeSeries& series : equations.model.series) {
    Vector& own = knots.emplace_back();
    for (std::size_t k = 0; series.walk && k <= series.piece_at(times.back()).second; ++k)
      own.push_back(k == 0 ? slots.number(0) : equations.start.of_slot(series.walk->knot(k)));
  }
  Draft first;
  add_columns_of_time(first);
  const std::size_t first_fixed = output_rows;
  std::map<NodeId, std::size_t> kept;
  const auto keep = [&](Expr formula) {
    const auto [place, is_new] = kept.try_emplace(formula.id, output_rows);
    if (is_new) add_output(first, formula, output_rows++);
    return place->second;
  };
  auto spread = equations.values.begin() + std::ssize(likelihood.unknowns.slots);
  for (const ObservationModel& series : likelihood.series) {
    Vector scalars;
    for (const std::size_t place : series.fixed_places())
      scalars.push_back(equations.start(likelihood.observed.fixed[place - first_fixed]));
    scalars.push_back(series.limits.is_free() ? *spread++ : slots.number(1));
    rows.emplace_back(series, scalars, slots, keep, engine_, gradients);
  }

  const double total_rows = gradients * static_cast<double>(times.size());
  parts.push_back(finish(write_first_past(), 0));
  parts.push_back(finish(write_step(), 2 * total_rows));
  for (const bool left : {true, false}) parts.push_back(finish(write_outputs(left), total_rows));
  for (const AdjointEquations::TimedEvent& event : equations.events) {
    Draft draft;
    add_state(draft, event.next, event.checks);
    parts.push_back(finish(draft, 0));
  }

  std::ranges::copy(slots.coefficients, std::back_inserter(first.assignments));
  for (Vector& own : knots) {
    const Vector inputs = slots.take(own.size(), on_parameters);
    for (std::size_t k = 0; k < own.size(); ++k)
      first.assignments.push_back({slot_of(inputs[k]), own[k]});
    own = inputs;
  }
  Vector checks{slots.number(0)};
  for (const Requirement& each : equations.model.requirements)
    checks.push_back(equations.start(each.condition) - 1);
  for (const std::size_t i : equations.compartments) checks.push_back(equations.initial[i]);
  for (std::size_t i = 0; i < equations.carried.size(); ++i)
    first.assignments.push_back({slot_of(equations.carried[i]), equations.initial[i]});
  first.assignments.push_back({slot_of(least), reduce(Op::Lesser, checks)});
  start = finish(first, 0);
}

Vector AdjointPrograms::at_stage(const Vector& formulas, std::size_t stage, const Vector& state) {
  std::map<NodeId, Expr> replaced{{equations.t.id, stage_times.at(stage)}};
  for (std::size_t i = 0; i < state.size(); ++i) replaced[equations.carried[i].id] = state[i];
  for (std::size_t p = 0; p < equations.past.size(); ++p)
    replaced[stage_past[0][p].id] = stage_past.at(stage)[p];
  Graph& graph = equations.slots.graph;
  return Tape(graph, formulas).substitute(graph, [&](Expr input) {
    const auto found = replaced.find(input.id);
    return found == replaced.end() ? input : found->second;
  });
}

void AdjointPrograms::add_output(Draft& draft, Expr formula, std::size_t offset) {
  const Slot slot = slot_of(equations.slots.take(on_state));
  draft.assignments.push_back({slot, formula});
  draft.outputs.emplace_back(slot, offset);
}

void AdjointPrograms::add_state(Draft& draft, const Vector& next, Vector checks) {
  for (std::size_t i = 0; i < next.size(); ++i) {
    if (next[i].id != equations.carried[i].id)
      draft.assignments.push_back({slot_of(equations.carried[i]), next[i]});
  }
  checks.push_back(least);
  draft.assignments.push_back({slot_of(least), reduce(Op::Lesser, checks)});
}

/// At any one time, such a formula is often far shorter.
void AdjointPrograms::add_columns_of_time(Draft& first) {
  Graph& graph = equations.slots.graph;
  for (std::size_t c = 0; c < equations.columns.size(); ++c) {
    const AdjointEquations::Column& column = equations.columns[c];
    const Tape tape(graph, column.formula.id);
    for (std::size_t k = 0; k < times.size() && !column.is_hoisted; ++k) {
      const Expr t = h.number(output_time(k, column.is_left_limit));
      const auto at_t = [&](Expr input) { return input.id == equations.t.id ? t : input; };
      add_output(first, tape.substitute(graph, at_t).front(), c * times.size() + k);
    }
  }
}

/// Before the start, a lag has the present value of its state.
AdjointPrograms::Draft AdjointPrograms::write_first_past() {
  Draft draft;
  for (std::size_t p = 0; const AdjointEquations::Past& each : equations.past) {
    const Expr first = substitute(each.formula, [&](Expr input) {
      const auto lag = std::ranges::find(stage_past[0], input.id, &Expr::id);
      return lag == stage_past[0].end() ? input
                                        : equations.past[lag - stage_past[0].begin()].formula;
    });
    add_output(draft, each.is_zero_before ? first.number(0) : first, p++);
  }
  return draft;
}

AdjointPrograms::Draft AdjointPrograms::write_step() {
  Draft draft;
  const Vector& x = equations.carried;
  if (x.empty() && equations.past.empty()) return draft;
  const auto moved = [&](Vector from, Expr length, const Vector& slopes) {
    for (std::size_t i = 0; i < from.size(); ++i) from[i] += length * slopes[i];
    return from;
  };
  const Vector& k1 = equations.derivative;
  const Vector k2 = at_stage(k1, 1, moved(x, 0.5 * h, k1));
  const Vector k3 = at_stage(k1, 1, moved(x, 0.5 * h, k2));
  const Vector k4 = at_stage(k1, 2, moved(x, h, k3));
  const Vector next =
      moved(x, 1.0 / 6 * h, combine({1, 2, 1}, {k1, combine({1, 1}, {k2, k3}), k4}));
  Vector checks = equations.checks;
  for (const std::size_t i : equations.compartments) checks.push_back(next[i]);
  add_state(draft, next, checks);
  // The middle is that of Hermite's cubic.
  const Vector middle =
      moved(combine({0.5, 0.5}, {x, next}), 0.125 * h, combine({1, -1}, {k1, k4}));
  for (std::size_t stage = 0; const Vector& state : {x, middle, next}) {
    for (const Expr value : at_stage(past_formulas(equations), stage++, state))
      add_output(draft, value, draft.outputs.size());
  }
  return draft;
}

AdjointPrograms::Draft AdjointPrograms::write_outputs(bool left) {
  Draft draft;
  for (std::size_t c = 0; c < equations.columns.size(); ++c) {
    if (equations.columns[c].is_hoisted && equations.columns[c].is_left_limit == left)
      add_output(draft, equations.columns[c].formula, c * times.size());
  }
  for (const std::size_t i : equations.incidences) {
    if (!left) draft.assignments.push_back({slot_of(equations.carried[i]), h.number(0)});
  }
  return draft;
}

AdjointPrograms::Part AdjointPrograms::finish(const Draft& draft, double calls) {
  if (draft.assignments.empty()) return {};
  const Program forward = lane_program(draft.assignments);
  const std::vector<Assignment> reversed = equations.slots.reversed(draft.assignments);
  const Program backward = lane_program(reversed);
  Part part{.outputs = draft.outputs, .cost = forward.cost() + backward.cost()};
  const auto reads = [](const Program& program, std::span<const Expr> inputs) {
    std::set<Slot> slots;
    for (const Expr each : inputs) slots.insert(slot_of(each));
    return std::ranges::any_of(program.operations, [&](const Program::Operation& each) {
      return each.node.op == Op::Input && slots.contains(each.node.slot());
    });
  };
  part.reads_time = reads(forward, stage_times);
  part.needs_state = reads(backward, equations.carried);
  const bool compiles = repays_compiling(engine_, part.cost, calls);
  is_compiled |= compiles;
  part.forward = compiles ? compile(lane_program(draft.assignments, true), Lanes::count)
                          : assemble(forward, engine_);
  part.backward =
      compiles ? compile(lane_program(reversed, true), Lanes::count) : assemble(backward, engine_);
  return part;
}

}  // namespace epistep
