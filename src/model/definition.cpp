#include "model/definition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "graph/memo.hpp"
#include "graph/tape.hpp"
#include "model/node_names.hpp"
#include "model/time_units.hpp"
#include "support/text.hpp"

namespace epistep {

std::string ObservedSeries::name() const {
  std::vector<std::string> texts;
  for (const Label& label : labels) texts.push_back(label.text);
  return texts.empty() ? column : column + "[" + join(texts, ",") + "]";
}

std::string knot_name(std::string walk, std::size_t number) {
  if (walk.ends_with(']')) walk.back() = ',';
  return fmt::format("{}{}{}]", walk, walk.ends_with(',') ? "" : "[", number);
}

std::size_t Definition::counter(State::Kind kind, const std::vector<std::size_t>& counted_flows,
                                const std::vector<std::size_t>& counted_arrivals) {
  const auto [known, is_new] =
      counters.try_emplace({kind, counted_flows, counted_arrivals}, states.size());
  if (!is_new) return known->second;
  const Flow& first = flows[(counted_flows.empty() ? counted_arrivals : counted_flows).front()];
  states.push_back({{"the amount moved by " + label(first), graph.constant(0), first.place},
                    kind,
                    counted_flows});
  states.back().counted_arrivals = counted_arrivals;
  return states.size() - 1;
}

std::size_t Definition::mirror(Slot parameter) {
  const auto [known, is_new] = mirrors.try_emplace(parameter, states.size());
  if (is_new) states.push_back({quantity(parameter), State::Kind::Variable, {}, parameter});
  return known->second;
}

Slot Definition::lag_slot(Lag wanted) {
  const auto [known, is_new] = lag_places.try_emplace({wanted.state, wanted.delay}, lags.size());
  if (is_new) lags.push_back(wanted);
  return first_lag_slot + static_cast<Slot>(known->second);
}

std::string Definition::label(const Flow& flow) const {
  if (is_signed(flow)) return states[flow.to].name + "'";
  const std::string route = route_text(*this, flow);
  return flow.name.empty() ? "'" + route + "'" : fmt::format("'{}' ({})", flow.name, route);
}

std::string Definition::label(const Event& event) const {
  return fmt::format("'{}' (line {}{})", source->at(event.place), source->line(event.place),
                     source->is_converted ? " as converted" : "");
}

std::size_t Definition::size(const Symbol& symbol) const {
  std::size_t count = 1;
  for (const std::size_t index : symbol.indices) count *= indices[index].labels.size();
  return count;
}

std::string Definition::suffix(const std::vector<std::size_t>& by, std::size_t offset) const {
  std::vector<std::string> labels(by.size());
  for (std::size_t k = by.size(); k > 0; --k) {
    const std::vector<std::string>& all = indices[by[k - 1]].labels;
    labels[k - 1] = all[offset % all.size()];
    offset /= all.size();
  }
  return by.empty() ? "" : "[" + join(labels, ",") + "]";
}

std::optional<Symbol> Definition::find(std::string_view name) const {
  const std::size_t open = name.find('[');
  const auto found = symbols.find(trim(name.substr(0, open)));
  if (found == symbols.end()) return {};
  const Symbol& symbol = found->second;
  if (open == std::string_view::npos) return symbol;
  const std::string_view inside = name.substr(open + 1, name.size() - open - 2);
  // A label may itself hold a comma or a bracket.
  const std::vector<std::string> labels =
      symbol.indices.size() == 1 ? std::vector{std::string(trim(inside))} : split_list(inside);
  if (!name.ends_with(']') || labels.size() != symbol.indices.size()) return {};
  std::size_t offset = 0;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const Index& index = indices[symbol.indices[k]];
    const std::string& label = labels[k];
    const auto position = index.find(
        label.size() > 1 && label.starts_with('"') ? label.substr(1, label.size() - 2) : label);
    if (!position) return {};
    offset = offset * index.labels.size() + *position;
  }
  return Symbol{symbol.kind, symbol.index + offset};
}

std::vector<NodeId> Event::timing() const {
  std::vector<NodeId> formulas{moment};
  for (const std::optional<NodeId>& each : {period, last, delay, priority}) {
    if (each) formulas.push_back(*each);
  }
  return formulas;
}

std::vector<std::span<const Action>> action_groups(const Event& event) {
  std::vector<std::span<const Action>> groups;
  for (const Action& action : event.actions) {
    if (!action.joins_previous) groups.emplace_back(&action, 0);
    groups.back() = {groups.back().data(), groups.back().size() + 1};
  }
  return groups;
}

bool Definition::varies(NodeId delay) const {
  return !graph.is_fixed(delay) || std::ranges::any_of(graph.inputs(delay), [&](Slot slot) {
    return changed_by_events.contains(slot);
  });
}

bool Definition::has_varying_delay() const {
  return std::ranges::any_of(flows,
                             [&](const Flow& flow) { return flow.delay && varies(*flow.delay); }) ||
         std::ranges::any_of(lags, [&](const Lag& each) { return varies(each.delay); });
}

bool Definition::has_walk() const {
  return std::ranges::any_of(series, [](const TimeSeries& each) { return each.walk.has_value(); });
}

Vector Definition::without_lags(const Vector& formulas) {
  if (lags.empty()) return formulas;
  return Tape(graph, formulas).substitute(graph, [&](Expr each) {
    return input(present(each.node().slot()));
  });
}

double Definition::days_per_unit() const {
  const auto* const unit = std::ranges::find(time_units, time_unit, &TimeUnit::plural);
  return unit == time_units.end() ? 1 : unit->days;
}

std::optional<std::pair<std::size_t, std::size_t>> Definition::find_knot(
    std::string_view name) const {
  const std::size_t last = name.find_last_of("[,");
  if (last == std::string_view::npos || !name.ends_with(']') || series.empty()) return {};
  const std::optional<Symbol> symbol =
      find(std::string(name.substr(0, last)) + (name[last] == ',' ? "]" : ""));
  const double number =
      parse_number(trim(name.substr(last + 1, name.size() - last - 2))).value_or(0);
  if (!symbol || symbol->kind != Symbol::Kind::Let || size(*symbol) != 1 || number < 1 ||
      number > 1e9 || number != std::floor(number))
    return {};
  const auto found = std::ranges::find(series, lets[symbol->index].name, &TimeSeries::name);
  if (found == series.end() || !found->walk) return {};
  return std::pair<std::size_t, std::size_t>(found - series.begin(), number);
}

Slot Definition::settable_slot(std::string_view name, std::string_view option) const {
  const std::vector<Slot> slots = settable_slots(name, option);
  if (slots.size() == 1) return slots.front();
  if (slots.empty())
    throw InputError(
        fmt::format("{}: '{}' is a value of a walk, and has no effect here", option, name));
  throw InputError(
      fmt::format("{}: '{}' has strata; name one, such as {}, or compute them from one parameter",
                  option, name, quantity(slots.front()).name));
}

std::vector<Slot> Definition::settable_slots(std::string_view name, std::string_view option) const {
  const std::optional<Symbol> found = find(name);
  if (!found) {
    if (const auto knot = find_knot(name)) {
      const Walk& walk = *series[knot->first].walk;
      return std::vector<Slot>(knot->second <= walk.knots ? 1 : 0, walk.knot(knot->second));
    }
    std::vector<std::string> names;
    for (const auto& [known, symbol] : symbols) {
      for (std::size_t k = 0; symbol.kind != Symbol::Kind::Let &&
                              k < (name.starts_with(known + "[") ? size(symbol) : 1);
           ++k) {
        names.push_back(name.starts_with(known + "[") ? known + suffix(symbol.indices, k) : known);
      }
    }
    throw InputError(fmt::format("{}: {} has no parameter or compartment '{}'; {}", option,
                                 source->name, name, suggest_or_list(name, names)));
  }
  const auto& [kind, index, by] = *found;
  if (kind == Symbol::Kind::Let) {
    const std::string& first = lets[index].name;
    if (find_knot(knot_name(first, 1)))
      throw InputError(fmt::format(
          "{}: '{}' is a walk, whose steps any fit estimates; its values have names such as {}",
          option, name, knot_name(first, 1)));
    throw InputError(fmt::format(
        "{}: '{}' is a 'let', which is computed; set a parameter or a compartment instead", option,
        name));
  }
  std::vector<Slot> slots(size(*found));
  std::iota(slots.begin(), slots.end(),
            kind == Symbol::Kind::Parameter ? parameter_slot(index) : state_slot(index));
  return slots;
}

std::optional<std::string> Definition::replaced_note(const std::vector<Slot>& given) const {
  for (const auto& [slot, baseline] : baselines) {
    if (replaced.contains(baseline) && std::ranges::count(given, baseline) > 0)
      return fmt::format("the scenario '{}' sets '{}', in place of any value given for it",
                         source->scenario, quantity(slot).name);
  }
  return {};
}

std::vector<double> Definition::initial_values(const std::map<Slot, double>& given) const {
  std::vector<double> values(slot_count());
  values[time_slot] = span ? span->first : 0;
  Memo<double> known(graph);
  for (const Slot slot : initial_order) {
    const NodeId formula = quantity(slot).value;
    if (const auto found = given.find(slot); found != given.end()) {
      values[slot] = found->second;
    } else if (const auto constant = graph.value(formula)) {
      values[slot] = *constant;
    } else {
      values[slot] = evaluate(known, formula, [&](Slot input) { return values[input]; });
    }
  }
  for (const TimeSeries& each : series) each.move_to(values[time_slot], values);
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (const auto parameter = states[i].mirrors) values[state_slot(i)] = values[*parameter];
  }
  return values;
}

const Requirement* Definition::unmet_requirement(const std::function<double(Slot)>& read) const {
  Memo<double> known(graph);
  for (const Requirement& each : requirements) {
    if (evaluate(known, each.condition, read) == 0) return &each;
  }
  return nullptr;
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
