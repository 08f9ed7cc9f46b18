#include "model/definition.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "graph/tape.hpp"
#include "support/text.hpp"

namespace epistep {

std::size_t Definition::counter(State::Kind kind, const std::vector<std::size_t>& counted_flows) {
  for (std::size_t i = states.size(); i-- > 0 && states[i].is_counter();) {
    if (states[i].kind == kind && states[i].counted_flows == counted_flows) return i;
  }
  const Flow& first = flows[counted_flows.front()];
  states.push_back({{"the amount moved by " + label(first), graph.constant(0), first.place},
                    kind,
                    counted_flows});
  return states.size() - 1;
}

std::size_t Definition::mirror(Slot parameter) {
  const auto found = std::ranges::find(states, parameter, &State::mirrors);
  if (found != states.end()) return found - states.begin();
  states.push_back({quantity(parameter), State::Kind::Variable, {}, parameter});
  return states.size() - 1;
}

std::string Definition::label(const Flow& flow) const {
  if (is_signed(flow)) return states[flow.to].name + "'";
  const std::string route =
      fmt::format("{}->{}", flow.from == outside ? "" : states[flow.from].name + " ",
                  flow.to == outside ? "" : " " + states[flow.to].name);
  return flow.name.empty() ? "'" + route + "'" : fmt::format("'{}' ({})", flow.name, route);
}

std::string Definition::label(const Event& event) const {
  return fmt::format("'{}' (line {})", source->at(event.place), source->line(event.place));
}

Slot Definition::settable_slot(std::string_view name, std::string_view option) const {
  const auto found = symbols.find(name);
  if (found == symbols.end()) {
    std::vector<std::string> names;
    for (const auto& [known, symbol] : symbols) {
      if (symbol.kind != Symbol::Kind::Let) names.push_back(known);
    }
    throw InputError(fmt::format("{}: {} has no parameter or compartment '{}'; {}", option,
                                 source->name, name, suggest_or_list(name, names)));
  }
  const auto [kind, index] = found->second;
  if (kind == Symbol::Kind::Let) {
    throw InputError(fmt::format(
        "{}: '{}' is a 'let', which is computed; set a parameter or a compartment instead", option,
        name));
  }
  return kind == Symbol::Kind::Parameter ? parameter_slot(index) : state_slot(index);
}

std::vector<double> Definition::initial_values(const std::map<Slot, double>& given) const {
  std::vector<double> values(slot_count());
  values[time_slot] = span ? span->first : 0;
  for (const Slot slot : initial_order) {
    const NodeId formula = quantity(slot).value;
    if (const auto found = given.find(slot); found != given.end()) {
      values[slot] = found->second;
    } else if (const auto constant = graph.value(formula)) {
      values[slot] = *constant;
    } else {
      values[slot] = Tape(graph, formula).results([&](Slot input) { return values[input]; })[0];
    }
  }
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (const auto parameter = states[i].mirrors) values[state_slot(i)] = values[*parameter];
  }
  return values;
}

std::string Definition::value_fault(Slot slot, double value) const {
  if (!std::isfinite(value)) {
    return fmt::format("'{}' is not finite ({})", quantity(slot).name, short_text(value));
  }
  if (value < 0 && is_compartment(slot)) {
    return fmt::format("compartment '{}' is negative ({})", quantity(slot).name, short_text(value));
  }
  return {};
}

}  // namespace epistep
