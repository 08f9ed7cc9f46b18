#include "compile/observed_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "compile/outputs.hpp"
#include "dynamics/effective_reproduction.hpp"
#include "graph/cancellation.hpp"
#include "graph/rewrite.hpp"
#include "model/internals.hpp"
#include "model/language/observe_lines.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using InputKind = ObservationFormula::Input::Kind;

const Distribution& noise_named(const std::string& name) {
  const Distribution* const found = find_distribution(name);
  if (found != nullptr && found->noise) return *found;
  const auto is_noise = [](const Distribution& each) { return each.noise.has_value(); };
  throw InputError(fmt::format(
      "--noise cannot be '{}'; {}", name,
      found != nullptr
          ? fmt::format("write a line such as 'observe cases ~ {}' in the model", found->form())
          : suggest_or_list(name, distribution_names(is_noise))));
}

Model with_observations(const Model& model, const ExpectedValues& expected,
                        const std::vector<Observation>& observe,
                        const std::vector<std::string>& noise) {
  if (!observe.empty() && noise.size() != 1 && noise.size() != observe.size())
    throw InputError(
        fmt::format("--noise names {} kinds for {} series; give one for all, or one each",
                    noise.size(), observe.size()));
  std::string key = "observe";
  for (std::size_t s = 0; s < observe.size(); ++s)
    key += fmt::format("\n{}\n{}\n{}", observe[s].column, observe[s].expression,
                       noise[s % noise.size()]);
  return variant_of(model, expected, key, [&](Definition& definition) {
    if (observe.empty()) resolve_observe_lines(definition);
    for (std::size_t s = 0; s < observe.size(); ++s)
      resolve_shorthand(definition, observe[s].column, observe[s].expression,
                        noise_named(noise[s % noise.size()]));
    WithoutCancellation accurate(definition.graph);
    for (ObservedSeries& series : definition.observations) {
      for (NodeId& id : series.call.arguments)
        id = accurate(with_reproduction(definition, definition.expr(id))).id;
    }
  });
}

class FormulaSplitter {
 public:
  explicit FormulaSplitter(ObservedModel& observed)
      : observed_(observed), model_(observed.definition()), is_left_(model_.states.size()) {
    for (const Flow& flow : model_.flows) {
      if (flow.from != outside && flow.from != flow.to) is_left_[flow.from] = true;
    }
    for (std::size_t k = 0; k < model_.series.size(); ++k) {
      if (model_.series[k].walk) continue;
      of_row_[model_.lets[model_.symbols.at(model_.series[k].name).index].value] = {
          InputKind::Series, k};
    }
    if (model_.weekday) of_row_[*model_.weekday] = {InputKind::Weekday, 0};
  }

  ObservationFormula split(const ObservedSeries& series) {
    ObservationFormula formula{&series};
    const std::vector<NodeId>& roots = series.call.arguments;
    classify(formula);
    std::unordered_map<NodeId, unsigned>& reads = reads_.at(formula.is_counted ? 1 : 0);
    const auto is_of_row = [&](NodeId id) { return formula.is_counted && of_row_.contains(id); };
    for (const NodeId id :
         reachable_above(model_.graph, roots, [&](NodeId each) { return reads.contains(each); })) {
      if (reads.contains(id)) continue;
      const Node node = model_.graph[id];
      unsigned own = is_of_row(id) ? reads_other : node.op == Op::Input ? reads_of(node.slot()) : 0;
      for (const NodeId operand : node.operands()) own |= reads.at(operand);
      reads[id] = own;
    }
    const auto is_input = [&](NodeId id) {
      return reads.at(id) < reads_other || is_of_row(id) || model_.graph[id].op == Op::Input;
    };
    Graph graph;
    std::unordered_map<NodeId, NodeId> made;
    for (const NodeId id : reachable_above(model_.graph, roots, is_input)) {
      Node node = model_.graph[id];
      if (node.op == Op::Constant) {
        made[id] = graph.constant(node.value());
      } else if (is_input(id)) {
        made[id] = graph.input(static_cast<Slot>(formula.inputs.size()), on_state);
        formula.inputs.push_back(is_of_row(id) ? of_row_.at(id)
                                               : input_for(id, reads.at(id), formula.is_counted));
      } else {
        for (int k = 0; k < arity(node.op); ++k) node.operand.at(k) = made.at(node.operand.at(k));
        made[id] = graph.make(node.op, node.operand[0], node.operand[1], node.operand[2]);
      }
    }
    std::vector<NodeId> outputs;
    for (const NodeId root : roots) outputs.push_back(made.at(root));
    formula.arguments = Tape(graph, outputs);
    return formula;
  }

 private:
  static constexpr unsigned reads_fixed = 1;
  static constexpr unsigned reads_present = 2;
  static constexpr unsigned reads_other = 4;

  static bool is_cell(Slot slot) {
    return slot >= Definition::first_cell_slot && !Definition::is_lag(slot);
  }
  State::Kind kind_of(Slot slot) const {
    return model_.is_state(slot) ? model_.states[model_.state_index(slot)].kind
                                 : State::Kind::Variable;
  }
  unsigned reads_of(Slot slot) const {
    if (is_cell(slot) || kind_of(slot) > State::Kind::Variable) return reads_other;
    return model_.is_parameter(slot) && !model_.changed_by_events.contains(slot) ? reads_fixed
                                                                                 : reads_present;
  }

  void classify(ObservationFormula& formula) const {
    std::size_t states = 0;
    std::size_t totals = 0;
    formula.is_counted = formula.series->is_difference;
    for (const Slot slot : model_.graph.inputs(formula.series->call.arguments)) {
      const State::Kind kind = kind_of(slot);
      formula.has_incidence |= kind == State::Kind::Incidence;
      formula.is_counted |= kind > State::Kind::Variable;
      states += model_.is_state(slot) || Definition::is_lag(slot) ? 1 : 0;
      const bool only_gains =
          kind == State::Kind::Compartment && !is_left_[model_.state_index(slot)];
      totals += kind == State::Kind::Cumulative || only_gains ? 1 : 0;
    }
    formula.is_running_total = states > 0 && totals == states;
  }

  ObservationFormula::Input input_for(NodeId id, unsigned reads, bool is_counted) {
    const Node node = model_.graph[id];
    const auto place_in = [](auto& list, const auto& item) {
      const auto place = static_cast<std::size_t>(std::ranges::find(list, item) - list.begin());
      if (place == list.size()) list.push_back(item);
      return place;
    };
    if (reads == reads_fixed) return {InputKind::Fixed, place_in(observed_.fixed, id)};
    if (reads < reads_other)
      return {InputKind::Present, place_in(observed_.columns, column_of_formula(id, is_counted))};
    if (is_cell(node.slot())) return {InputKind::Cell, node.slot() - Definition::first_cell_slot};
    return {kind_of(node.slot()) == State::Kind::Incidence ? InputKind::Incidence
                                                           : InputKind::Cumulative,
            place_in(observed_.columns, column_of_formula(id, false))};
  }

  ObservedModel& observed_;
  const Definition& model_;
  std::vector<bool> is_left_;  ///< By state: whether any flow leaves it.
  std::map<NodeId, ObservationFormula::Input> of_row_;
  std::array<std::unordered_map<NodeId, unsigned>, 2> reads_;  ///< For series that count or not.
};

}  // namespace

ObservedModel::ObservedModel(const Model& original, const ExpectedValues& expected,
                             const std::vector<Observation>& observe,
                             const std::vector<std::string>& noise)
    : model(with_observations(original, expected, observe, noise)) {
  FormulaSplitter splitter(*this);
  for (const ObservedSeries& series : definition().observations)
    formulas.push_back(splitter.split(series));
  if (columns.empty()) columns.emplace_back("t");
}

const Definition& ObservedModel::definition() const { return model.internals().definition; }

double ObservedModel::known_at(const ObservationFormula::Input& input, double time) const {
  const Definition& own = definition();
  if (input.kind == InputKind::Weekday)
    return Tape(own.graph, own.weekday.value()).result([&](Slot) { return time; });
  const TimeSeries& series = own.series[input.index];
  // Rounding must not put a row just before its own step.
  return series.at(series.is_stepwise ? time + 1e-12 * std::abs(time) : time);
}

double draw_observation(const Distribution& distribution, std::vector<double> arguments,
                        RandomEngine& random) {
  if (!std::ranges::all_of(arguments, [](double each) { return std::isfinite(each); }))
    return std::nan("");
  if (distribution.noise && distribution.support == Support::Counts) {
    // These draw from any mean and size, and rounding may leave a mean just below 0.
    if (arguments[0] < -1e-6 || (arguments.size() > 1 && arguments[1] <= 0)) return std::nan("");
    arguments[0] = std::abs(arguments[0]);
  } else if (!distribution.fault(arguments).empty()) {
    return std::nan("");
  }
  return distribution.draw(random, arguments);
}

}  // namespace epistep
