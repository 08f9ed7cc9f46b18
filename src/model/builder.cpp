// From syntax to a Definition, in named passes.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "model/resolver.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using Kind = DeclarationSyntax::Kind;

constexpr Usage parameter_usage{"a parameter", on_parameters,
                                "what changes during a run is declared with 'let'"};
constexpr Usage initial_usage{"an initial value", on_parameters | on_state,
                              "use numbers, parameters and other initial values"};
constexpr Usage delay_usage{"a delay", on_parameters, "a delay is a number or a parameter"};
constexpr Usage schedule_usage{"the time of an event", on_parameters,
                               "use numbers and parameters, or trigger it with 'when'"};
constexpr Usage span_usage{"the time span", 0, "use numbers; --until changes it for a run"};

class Builder {
 public:
  explicit Builder(Source source) {
    model_.source = std::make_shared<const Source>(std::move(source));
  }

  Definition run() {
    const Syntax syntax = parse_model(source());
    model_.constant_history = syntax.constant_history;
    Resolver resolver(model_, source(), declare_names(syntax));
    define_values(syntax, resolver);
    order_initial_values();
    mark_changing_parameters(syntax, resolver);
    for (std::size_t i = 0; i < model_.lets.size(); ++i) resolver.let(i);
    for (const FlowSyntax& flow : syntax.flows) add_flow(flow, resolver);
    add_derivatives(syntax, resolver);
    for (const EventSyntax& event : syntax.events) add_event(event, resolver);
    for (const Token& name : syntax.infected) model_.infected.push_back(resolver.compartment(name));
    if (syntax.span) set_span(*syntax.span, resolver);
    if (syntax.start_date) set_start_date(*syntax.start_date);
    check_delays_stay_fixed();
    return std::move(model_);
  }

 private:
  const Source& source() const { return *model_.source; }

  std::vector<const Term*> declare_names(const Syntax& syntax) {
    std::vector<const Term*> lets;
    std::map<std::string_view, Place> places;
    for (const auto& [kind, name, value] : syntax.declarations) {
      if (kind == Kind::Derivative) continue;
      if (name.text == "t" || name.text == "pi") {
        source().fail(name.place, fmt::format("'{}' is predefined", name.text),
                      "choose another name");
      }
      if (const auto [first, is_new] = places.emplace(name.text, name.place); !is_new) {
        source().fail(name.place,
                      fmt::format("'{}' is already declared on line {}", name.text,
                                  source().line(first->second)),
                      "rename or remove one of them");
      }
      const Quantity quantity{std::string(name.text), 0, name.place};
      if (kind == Kind::Parameter) {
        model_.symbols[quantity.name] = {Symbol::Kind::Parameter, model_.parameters.size()};
        model_.parameters.push_back(quantity);
      } else if (kind == Kind::Let) {
        model_.symbols[quantity.name] = {Symbol::Kind::Let, model_.lets.size()};
        model_.lets.push_back(quantity);
        lets.push_back(&value);
      } else {
        model_.symbols[quantity.name] = {Symbol::Kind::State, model_.states.size()};
        const bool is_variable = kind == Kind::Variable;
        model_.states.push_back(
            {quantity, is_variable ? State::Kind::Variable : State::Kind::Compartment, {}});
      }
    }
    if (model_.states.empty()) {
      throw InputError(fmt::format(
          "{}: the model has no compartment; declare one, as in 'compartment S = 999', or start "
          "from 'epistep models boarding-school'",
          source().name));
    }
    return lets;
  }

  void define_values(const Syntax& syntax, Resolver& resolver) {
    for (const auto& [kind, name, value] : syntax.declarations) {
      if (kind == Kind::Derivative || kind == Kind::Let) continue;
      const std::size_t index = resolver.symbol(name).index;
      if (kind == Kind::Parameter) {
        model_.parameters[index].value = resolver.resolve(value, parameter_usage).id;
      } else {
        model_.states[index].value = resolver.resolve(value, initial_usage).id;
      }
    }
  }

  /// Depth first, on a stack of its own, as a chain of parameters may be long.
  void order_initial_values() {
    enum Mark : std::uint8_t { unseen, open, done };
    std::vector<Mark> marks(model_.slot_count(), unseen);
    std::vector<Slot> pending;
    for (Slot slot = model_.slot_count(); slot-- > 1;) pending.push_back(slot);
    while (!pending.empty()) {
      const Slot slot = pending.back();
      if (marks[slot] != unseen) {
        if (marks[slot] == open) model_.initial_order.push_back(slot);
        marks[slot] = done;
        pending.pop_back();
        continue;
      }
      marks[slot] = open;
      const Quantity& quantity = model_.quantity(slot);
      for (const Slot used : model_.graph.inputs(quantity.value)) {
        if (Definition::is_lag(used)) {
          source().fail(quantity.place, "an initial value cannot use 'lag'", initial_usage.remedy);
        }
        if (marks[used] == open) {
          source().fail(
              quantity.place, fmt::format("'{}' is defined in terms of itself", quantity.name),
              used == slot
                  ? "give it a number, or use parameters"
                  : fmt::format("it uses '{}', which depends on it", model_.quantity(used).name));
        }
        if (marks[used] == unseen) pending.push_back(used);
      }
    }
  }

  void mark_changing_parameters(const Syntax& syntax, const Resolver& resolver) {
    std::set<Slot>& changing = model_.changed_by_events;
    for (const EventSyntax& event : syntax.events) {
      for (const ActionSyntax& each : event.actions) {
        const auto [kind, index] = resolver.symbol(each.target);
        if (kind == Symbol::Kind::Parameter) changing.insert(Definition::parameter_slot(index));
      }
    }
    if (changing.empty()) return;
    for (const Slot slot : model_.initial_order) {
      const std::vector<Slot> used = model_.graph.inputs(model_.quantity(slot).value);
      const auto changes = [&](Slot input) { return changing.contains(input); };
      if (model_.is_parameter(slot) && std::ranges::any_of(used, changes)) changing.insert(slot);
    }
  }

  void add_flow(const FlowSyntax& syntax, Resolver& resolver) {
    Flow flow;
    flow.place = syntax.place;
    if (syntax.name) {
      flow.name = syntax.name->text;
      if (!flow_names_.insert(flow.name).second) {
        source().fail(syntax.name->place, fmt::format("two flows are named '{}'", flow.name),
                      "rename one of them");
      }
    }
    if (syntax.from) flow.from = resolver.compartment(*syntax.from);
    if (syntax.to) flow.to = resolver.compartment(*syntax.to);
    if (flow.from == flow.to && (flow.from == outside || !syntax.delay)) {
      source().fail(flow.place, "this flow ends where it starts",
                    "write 'S -> I', or '-> S' for births and 'S ->' for deaths");
    }
    flow.rate = resolver.resolve(syntax.rate, {"a rate"}).id;
    flow.survival = syntax.survival ? resolver.resolve(*syntax.survival, {"a surviving share"}).id
                                    : model_.graph.constant(1);
    if (syntax.delay) {
      if (flow.to == outside) {
        source().fail(syntax.delay->place, "a delayed flow needs a compartment to arrive in",
                      "name one after '->', or drop the delay");
      }
      flow.delay = resolver.resolve(*syntax.delay, delay_usage).id;
    }
    model_.flows.push_back(std::move(flow));
  }

  void add_derivatives(const Syntax& syntax, Resolver& resolver) {
    std::set<std::size_t> driven;
    for (const auto& [kind, name, value] : syntax.declarations) {
      if (kind != Kind::Derivative) continue;
      const Symbol symbol = resolver.symbol(name);
      if (symbol.kind != Symbol::Kind::State || model_.states[symbol.index].is_compartment()) {
        source().fail(name.place, fmt::format("'{}' is not a variable", name.text),
                      "a compartment changes by flows, such as 'S -> I @ rate'; declare anything "
                      "else with 'variable'");
      }
      if (!driven.insert(symbol.index).second) {
        source().fail(name.place, fmt::format("{}' is given twice", name.text),
                      "add the two into one");
      }
      const NodeId rate = resolver.resolve(value, {"a derivative"}).id;
      model_.flows.push_back(
          {"", name.place, outside, symbol.index, rate, {}, model_.graph.constant(1)});
    }
  }

  Action action(const ActionSyntax& syntax, Resolver& resolver) {
    Action action;
    action.value = resolver.resolve(syntax.value, {"an event"}).id;
    if (syntax.source) {
      action.source = model_.state_slot(resolver.compartment(*syntax.source));
      action.target = model_.state_slot(resolver.compartment(syntax.target));
      if (action.source == action.target) {
        source().fail(syntax.target.place, "this move ends where it starts",
                      "name another compartment");
      }
    } else if (resolver.symbol(syntax.target).kind == Symbol::Kind::Let) {
      source().fail(syntax.target.place,
                    fmt::format("an event cannot set '{}', which is a 'let'", syntax.target.text),
                    "declare it with 'parameter'");
    } else {
      action.target = model_.settable_slot(syntax.target.text, "");
    }
    return action;
  }

  void add_event(const EventSyntax& syntax, Resolver& resolver) {
    Event event{syntax.place, syntax.triggered, 0, {}, {}};
    const Expr moment =
        resolver.resolve(syntax.moment, syntax.triggered ? Usage{"a trigger"} : schedule_usage);
    const Op op = moment.node().op;
    if (syntax.triggered && !is_truth(op)) {
      source().fail(syntax.moment.place, "a trigger needs a condition that can change",
                    "compare something, as in 'when I > 5000'");
    }
    const auto moves_smoothly = [&](std::size_t k) {
      return moment.operand(k).node().op == Op::Input && !moment.operand(k).is_fixed();
    };
    // `S == 0` can hold: a compartment may empty.
    if (syntax.triggered && op == Op::Equal && (moves_smoothly(0) || moves_smoothly(1)) &&
        !moment.operand(0).is(0) && !moment.operand(1).is(0)) {
      source().fail(syntax.moment.place, "a run passes this value without meeting it exactly",
                    "use >= or <=, or 'at' for a time");
    }
    event.moment = moment.id;
    if (syntax.period) event.period = resolver.resolve(*syntax.period, schedule_usage).id;
    for (const ActionSyntax& each : syntax.actions) event.actions.push_back(action(each, resolver));
    model_.events.push_back(std::move(event));
  }

  void set_span(const SpanSyntax& span, Resolver& resolver) {
    const double from = resolver.resolve(span.from, span_usage).node().value();
    const double until = resolver.resolve(span.until, span_usage).node().value();
    if (!std::isfinite(until - from) || until <= from) {
      source().fail(span.until.place, "the time span must end after it starts",
                    "for example: time 0 to 100 days");
    }
    model_.span = {from, until};
    if (!span.unit) return;
    model_.time_unit = span.unit->text;
    if (!model_.time_unit.ends_with('s')) model_.time_unit += 's';
    const std::vector<std::string> units{"days", "weeks", "months", "years"};
    if (std::ranges::find(units, model_.time_unit) == units.end()) {
      source().fail(span.unit->place, fmt::format("unknown unit of time '{}'", span.unit->text),
                    suggest_or_list(span.unit->text, units));
    }
  }

  void set_start_date(Place place) {
    using namespace std::chrono;
    const std::string_view text = source().at(place);
    const auto field = [&](std::size_t at, std::size_t size) {
      const std::string_view digits = text.substr(at, size);
      const bool plain = digits.find_first_not_of("0123456789") == std::string_view::npos;
      return plain ? static_cast<int>(parse_number(digits).value_or(0)) : 0;
    };
    if (text.size() == 10 && text[4] == '-' && text[7] == '-') {
      const year_month_day date = year(field(0, 4)) / field(5, 2) / field(8, 2);
      if (date.ok() && field(0, 4) > 0) model_.start_date = date;
    }
    if (!model_.start_date) {
      source().fail(place, "this is not a date", "write year-month-day, as in 'start 2020-03-01'");
    }
  }

  /// What is on a conveyor would have no clear time of arrival if the delay changed.
  void check_delays_stay_fixed() const {
    std::vector<NodeId> delays;
    for (const Flow& flow : model_.flows) {
      if (flow.delay) delays.push_back(*flow.delay);
    }
    for (const Lag& lag : model_.lags) delays.push_back(lag.delay);
    std::vector<Slot> pending = model_.graph.inputs(delays);
    std::set<Slot> used(pending.begin(), pending.end());
    while (!pending.empty()) {
      const NodeId value = model_.quantity(pending.back()).value;
      pending.pop_back();
      for (const Slot slot : model_.graph.inputs(value)) {
        if (used.insert(slot).second) pending.push_back(slot);
      }
    }
    for (const Event& event : model_.events) {
      for (const Action& action : event.actions) {
        if (!used.contains(action.target)) continue;
        source().fail(event.place,
                      fmt::format("this event sets '{}', on which a delay depends",
                                  model_.quantity(action.target).name),
                      "delays are fixed; use two delayed flows, and switch their rates");
      }
    }
  }

  Definition model_;
  std::set<std::string> flow_names_;
};

}  // namespace

Definition define(Source source) { return Builder(std::move(source)).run(); }

}  // namespace epistep
