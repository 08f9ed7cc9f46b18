// The equations of a model, what it conserves, and what looks like a mistake in it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "graph/rewrite.hpp"
#include "graph/slots_read.hpp"
#include "model/contacts.hpp"
#include "model/distributed_delays.hpp"
#include "model/internals.hpp"
#include "model/language/observe_lines.hpp"
#include "model/node_names.hpp"
#include "model/populations.hpp"
#include "model/rate_form.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

void write_equations(Definition& model, ModelCheck& check) {
  NodeNames names = node_names(model);
  name_choices(model, names);
  const auto print = [&](NodeId id, bool as_term) {
    return print_expression(model.graph, id, names, as_term);
  };
  for (const State& state : model.states) {
    if (!state.mirrors) check.equations.push_back({state.name, ""});
  }
  for (const Flow& flow : model.flows) {
    if (flow.is_inferred) {
      check.inferred_flows.push_back(
          fmt::format("{}: {} @ {}", flow.name, route_text(model, flow), print(flow.rate, false)));
    }
    if (flow.from != outside) {
      std::string& text = check.equations[flow.from].expression;
      text += (text.empty() ? "-" : " - ") + print(flow.rate, true);
    }
    if (flow.to == outside) continue;
    std::string& text = check.equations[flow.to].expression;
    if (!text.empty()) text += " + ";
    if (!model.graph.is(flow.survival, 1)) text += print(flow.survival, true) + " * ";
    if (flow.delay_distribution) {
      text +=
          fmt::format("delayed({}, {})", print(flow.rate, false), flow.delay_distribution->text);
      continue;
    }
    text += flow.delay ? fmt::format("{}({}, {})", model.varies(*flow.delay) ? "after" : "lag",
                                     print(flow.rate, false), print(*flow.delay, false))
                       : print(flow.rate, !model.is_signed(flow));
  }
  for (auto& equation : check.equations) {
    if (equation.expression.empty()) equation.expression = "0";
  }
  for (const Quantity& let : model.lets) {
    const auto series = std::ranges::find(model.series, let.name, &TimeSeries::name);
    check.definitions.push_back(
        {let.name,
         series == model.series.end() ? print_expression(model.graph, let.value, names, false, true)
         : series->walk
             ? fmt::format("a {} random walk, with a step every {} whose sd is {}",
                           series->is_stepwise ? "stepwise" : "linear",
                           short_text(series->walk->spacing), print(series->walk->sd, false))
             : fmt::format("a {} series of {} values, from t = {} to {}",
                           series->is_stepwise ? "stepwise" : "linear", series->times.size(),
                           short_text(series->times.front()), short_text(series->times.back()))});
  }
  for (const Event& event : model.events) {
    // Each time of a list is an event of its own.
    if (&event != model.events.data() && (&event)[-1].place.begin == event.place.begin) continue;
    std::vector<std::string> actions;
    for (const auto& [target, source, value, is_early, joins_previous] : event.actions) {
      const std::string& name = model.quantity(target).name;
      actions.push_back(
          source ? fmt::format("move {} from {} to {}", print(value, false),
                               model.quantity(*source).name, name)
                 : fmt::format("{} {} {}", name, is_early ? ":=" : "=", print(value, false)));
    }
    check.events.push_back(
        fmt::format("{}: {}", model.source->at(event.place), join(actions, "; ")));
  }
}

/// Populations that events connect are listed as one, and those that events add to are left out.
void list_totals(Definition& model, const std::vector<double>& values, ModelCheck& check) {
  const std::vector<Population> populations = find_populations(model);
  std::vector<ModelCheck::Total> totals(populations.size());
  std::vector<bool> kept(populations.size());
  std::vector<std::size_t> owner(model.states.size(), outside);
  Memo<double> known(model.graph);
  const auto at_start = [&](Expr formula) {
    return evaluate(known, formula.id, steady_reader(model, values));
  };
  const Vector keeps = keep_totals(model, populations);
  for (std::size_t p = 0; p < populations.size(); ++p) {
    kept[p] = at_start(keeps[p]) != 0;
    totals[p].closed = populations[p].kind == Population::Kind::Closed;
    totals[p].in_transit = populations[p].has_delay;
    for (const std::size_t i : populations[p].members) owner[i] = p;
  }
  std::vector<std::size_t> joined_to(populations.size());
  std::iota(joined_to.begin(), joined_to.end(), 0);
  const auto total_of = [&](std::size_t state) {
    std::size_t p = owner[state];
    while (joined_to[p] != p) p = joined_to[p] = joined_to[joined_to[p]];
    return p;
  };
  for (const Event& event : model.events) {
    for (const auto& [target, source, value, is_early, joins_previous] : event.actions) {
      if (!model.is_compartment(target)) continue;
      const std::size_t p = total_of(model.state_index(target));
      const std::size_t other = source ? total_of(model.state_index(*source)) : p;
      if (source && other == p) continue;
      kept[p] = source && kept[p] && kept[other] && totals[p].closed && totals[other].closed;
      totals[p].in_transit |= totals[other].in_transit;
      joined_to[other] = p;
    }
  }
  for (std::size_t i = 0; i < owner.size(); ++i) {
    if (owner[i] == outside || !kept[total_of(i)]) continue;
    totals[total_of(i)].compartments.push_back(model.states[i].name);
    totals[total_of(i)].value += values[model.state_slot(i)];
  }
  for (const Flow& flow : model.flows) {
    // What is in transit at the start belongs to the total.
    if (model.constant_history && flow.delay && flow.to != outside)
      totals[total_of(flow.to)].value += at_start(model.expr(flow.rate) * model.expr(*flow.delay));
  }
  std::erase_if(totals, [](const auto& total) { return total.compartments.empty(); });
  check.conserved = std::move(totals);
}

void warn(const Definition& model, Place place, const std::string& message, std::string_view remedy,
          ModelCheck& check) {
  check.warnings.push_back(model.source->describe(place, message, remedy));
}

void warn_of_unused(Definition& model, ModelCheck& check) {
  std::vector<NodeId> roots;
  std::set<Slot> touched;
  for (const Flow& flow : model.flows) {
    roots.insert(roots.end(), {flow.rate, flow.survival, flow.delay.value_or(flow.rate),
                               flow.noise.value_or(flow.rate)});
    for (const std::size_t end : {flow.from, flow.to}) {
      if (end != outside) touched.insert(model.state_slot(end));
    }
  }
  for (const Event& event : model.events) {
    std::ranges::copy(event.timing(), std::back_inserter(roots));
    for (const Action& action : event.actions) {
      roots.push_back(action.value);
      if (model.is_state(action.target))
        touched.insert({action.target, action.source.value_or(action.target)});
    }
  }
  for (const Lag& lag : model.lags) roots.push_back(lag.delay);
  for (const Prior& prior : model.priors)
    std::ranges::copy(prior.call.arguments, std::back_inserter(roots));
  for (const TimeSeries& series : model.series) {
    if (series.walk) roots.push_back(series.walk->sd);
  }
  for (const State& state : model.states) {
    if (state.mirrors) roots.push_back(model.input(*state.mirrors).id);
  }
  for (const Quantity& let : model.lets) roots.push_back(let.value);
  for (const SchemeEquation& equation : model.scheme) roots.push_back(equation.residual);
  for (const Slot slot : model.initial_order) roots.push_back(model.quantity(slot).value);
  for (const std::vector<Slot>& slots : {model.delay_inputs, model.observed_slots}) {
    for (const Slot slot : slots) roots.push_back(model.input(slot).id);
  }
  const std::vector<Slot> used = model.graph.inputs(roots);

  // In the order of the file. A name counts as used if any of its strata is.
  std::map<Slot, std::pair<std::string, std::size_t>> families;
  for (const auto& [name, symbol] : model.symbols) {
    if (symbol.kind != Symbol::Kind::Let && !model.named_in_scenarios.contains(name))
      families[model.settable_slots(name, "").front()] = {name, model.size(symbol)};
  }
  touched.insert(used.begin(), std::ranges::lower_bound(used, model.state_slot(0)));
  for (const auto& [slot, family] : families) {
    const auto& [name, size] = family;
    const auto next = touched.lower_bound(slot);
    if (next != touched.end() && *next < slot + size) continue;
    const Place place = model.quantity(slot).place;
    if (model.is_parameter(slot)) {
      warn(model, place, fmt::format("parameter '{}' is unused", name),
           "use it in a rate, or remove it", check);
    } else if (model.is_compartment(slot)) {
      warn(model, place, fmt::format("no flow touches compartment '{}'", name),
           "it will never change; add a flow, or remove it", check);
    } else {
      warn(model, place, fmt::format("variable '{}' never changes", name),
           fmt::format("add a line {}' = ...", name), check);
    }
  }
}

/// Tries whether rates vanish with a compartment. What does not read it is worked out only once.
class EmptySources {
 public:
  explicit EmptySources(const Definition& model) : model_(model), read_(model.graph) {}

  bool stops(NodeId rate, Slot source) {
    while (points_.size() < 8)
      points_.emplace_back(probe_values(model_, points_.size()), Memo<double>(model_.graph));
    const auto is_apart = [&](NodeId id) { return !read_.may_read(id, {&source, 1}); };
    const std::vector<NodeId> nodes = reachable_above(model_.graph, {&rate, 1}, is_apart);
    const auto is_source = [&](NodeId id) {
      return model_.graph[id].op == Op::Input && model_.graph[id].slot() == source;
    };
    return std::ranges::any_of(nodes, is_source) && std::ranges::all_of(points_, [&](auto& point) {
             const auto read = steady_reader(model_, point.first);
             const auto given = [&](NodeId id) -> std::optional<double> {
               if (is_source(id)) return 0;
               return is_apart(id) ? std::optional(evaluate(point.second, id, read)) : std::nullopt;
             };
             const auto combine = [](const Node& node, const Memo<double>::Operands& x) {
               return apply(node.op, x[0], x[1], x[2]);
             };
             return is_source(rate) || Memo<double>(model_.graph).of(rate, combine, given) == 0;
           });
  }

 private:
  const Definition& model_;
  SlotsRead read_;
  std::vector<std::pair<std::vector<double>, Memo<double>>> points_;
};

void warn_of_draining_flows(Definition& model, ModelCheck& check) {
  const std::vector<RateForm> forms = rate_forms(model);
  EmptySources empty(model);
  std::size_t warned = outside;  // Warn once for all strata of a flow.
  for (std::size_t f = 0; f < forms.size(); ++f) {
    const Flow& flow = model.flows[f];
    if (flow.from == outside || forms[f].per_capita || flow.place.begin == warned ||
        empty.stops(flow.rate, model.state_slot(flow.from)))
      continue;
    warned = flow.place.begin;
    const std::string& name = model.states[flow.from].name;
    warn(model, flow.place,
         fmt::format("the flow {} does not vanish when {} is empty", model.label(flow), name),
         fmt::format(
             "a rate is the whole flow: is '* {}' missing? As it is, it stops when {} runs out",
             name, name),
         check);
  }
}

/// As they are in a run with these values.
void describe_delays(const Model& model, const Parameters& given, ModelCheck& check) {
  const std::map<Slot, double> slots = given_slots(model.internals().definition, given);
  const Model staged = variant_of(model, {slots, {}}, "check", resolve_observe_lines);
  const Definition& definition = staged.internals().definition;
  for (const DelayAccuracy& each : delay_accuracies(definition, definition.initial_values(slots))) {
    check.delays.push_back(each.line());
    if (!each.warning().empty()) check.warnings.push_back(each.warning());
  }
}

}  // namespace

ModelCheck Model::check(const Parameters& given) const {
  Definition model = internals_->written();
  const std::vector<double> values = model.initial_values(given_slots(model, given));
  check_initial_values(model, values);
  ModelCheck check{.warnings = model.warnings};
  write_equations(model, check);
  list_totals(model, values, check);
  warn_of_unused(model, check);
  warn_of_draining_flows(model, check);
  for (const std::string& text : contact_warnings(model, values)) check.warnings.push_back(text);
  check.observations = model.observe_lines;
  check.scenarios = model.scenario_lines;
  for (const Prior& prior : model.priors) {
    // One line serves all strata.
    if (&prior != model.priors.data() && (&prior)[-1].call.place.begin == prior.call.place.begin)
      continue;
    check.priors.push_back(
        fmt::format("{} ~ {}", bare_name(model.quantity(prior.slot).name), prior.call.text));
  }
  if (internals_->unstaged || !model.observe_lines.empty()) describe_delays(*this, given, check);
  return check;
}

}  // namespace epistep
