// From syntax to a Definition, in named passes.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "graph/memo.hpp"
#include "model/distributed_delays.hpp"
#include "model/inferred_flows.hpp"
#include "model/language/declarations.hpp"
#include "model/language/observe_lines.hpp"
#include "model/language/scenario_lines.hpp"
#include "model/switching.hpp"
#include "model/time_units.hpp"
#include "support/grid.hpp"
#include "support/huge_pages.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr double most_flows = 5e6;
constexpr Usage schedule_usage{"the time of an event", on_parameters,
                               "use numbers and parameters, or trigger it with 'when'"};
constexpr Usage span_usage{"the time span", 0, "use numbers; --until changes it for a run"};

class Builder {
 public:
  explicit Builder(Source source) {
    model_.source = std::make_shared<const Source>(std::move(source));
  }

  Definition run(const TableReader& read_table, const std::vector<std::size_t>& knots) {
    Syntax syntax = parse_model(source());
    list_scenarios(syntax, model_);
    model_.constant_history = syntax.constant_history;
    model_.start_date = syntax.start_date;
    if (syntax.span) set_unit(*syntax.span);
    Tables tables(model_, read_table);
    const auto lets = declare_names(syntax, model_, tables, knots);
    Resolver of_values(model_, source(), lets);
    define_values(syntax, model_, of_values, tables);
    mark_changing_parameters(syntax, of_values);
    if (of_values.has_lagged_parameter) {
      Definition copy = model_;
      Resolver again(copy, source(), lets);
      warn_of_lags_in_parameters(syntax, again);
    }
    // What a lag means depends on which parameters change, so nothing resolved so far is reused.
    Resolver resolver(model_, source(), lets);
    for (std::size_t i = 0; i < model_.lets.size(); ++i) resolver.let(i);
    for (const FlowSyntax& flow : syntax.flows) add_flows(flow, resolver);
    if (syntax.span) set_span(*syntax.span, resolver);
    place_knots();
    add_derivatives(syntax, resolver);
    for (const EventSyntax& event : syntax.events) add_event(event, resolver);
    for (const SchemeSyntax& line : syntax.scheme) add_scheme(line, resolver);
    for (const Reference& infected : syntax.infected) {
      for_existing(resolver, bindings_of({infected}, {}, resolver),
                   [&] { model_.infected.push_back(resolver.compartment(infected)); });
    }
    model_.delay_inputs = parameters_behind(model_, delay_arguments_);
    for (const ObserveSyntax& line : syntax.observations)
      model_.observe_lines.push_back(written_text(source(), line.place));
    if (!syntax.observations.empty()) check_observe_lines(model_);
    return std::move(model_);
  }

 private:
  const Source& source() const { return *model_.source; }

  /// For each of the bindings' strata, but those to which a shifted index has led out of range.
  static void for_existing(Resolver& resolver, const Strata::Bindings& bindings,
                           const std::function<void()>& add) {
    resolver.strata.for_each(bindings, [&] { resolver.if_it_exists(add); });
  }

  static Strata::Bindings bindings_of(std::initializer_list<std::optional<Reference>> ends,
                                      Strata::Bindings bindings, const Resolver& resolver) {
    for (const bool bare : {false, true}) {
      for (const auto& end : ends) {
        if (end && end->subscripts.empty() == bare) resolver.strata.add_bindings(*end, bindings);
      }
    }
    return bindings;
  }

  /// Before a flow or an action takes memory for each of its strata.
  void count_toward_limit(Place place, const Strata::Bindings& bindings, const Resolver& resolver,
                          std::size_t copies = 1) {
    flows_and_actions_ += resolver.strata.combinations(bindings) * static_cast<double>(copies);
    if (flows_and_actions_ <= most_flows) return;
    source().fail(place, "the model has more than 5e6 flows and actions of events",
                  "use fewer strata");
  }

  void mark_changing_parameters(const Syntax& syntax, Resolver& resolver) {
    std::set<Slot>& changing = model_.changed_by_events;
    for (const EventSyntax& event : syntax.events) {
      for (const ActionSyntax& each : event.actions) {
        const Strata::Bindings bindings = bindings_of({each.source, each.target}, {}, resolver);
        count_toward_limit(event.place, bindings, resolver, event.moments.size());
        for_existing(resolver, bindings, [&] {
          const Symbol target = resolver.stratum(each.target);
          if (target.kind == Symbol::Kind::Parameter)
            changing.insert(Definition::parameter_slot(target.index));
        });
      }
    }
    if (changing.empty()) return;
    Memo<bool> known(model_.graph);
    const auto changes = [&](Slot input) { return changing.contains(input); };
    for (const Slot slot : model_.initial_order) {
      if (model_.is_parameter(slot) && reads_any(known, model_.quantity(slot).value, changes))
        changing.insert(slot);
    }
  }

  /// A parameter changes only at events, so it cannot follow another with a lag. That is no error,
  /// as files of format 0.1.0 may have it.
  void warn_of_lags_in_parameters(const Syntax& syntax, Resolver& resolver) {
    for (const DeclarationSyntax& each : syntax.declarations) {
      if (each.kind != DeclarationSyntax::Kind::Parameter || each.values.empty()) continue;
      const Strata::Bindings bindings = resolver.strata.read_bindings(each.subscripts);
      bool is_lagged = false;
      for (std::size_t k = 0; k < model_.size(resolver.symbol(each.name)); ++k) {
        resolver.strata.at(bindings, k, [&] {
          is_lagged |= !resolver.resolve(each.values[k % each.values.size()], let_usage).is_fixed();
        });
      }
      if (is_lagged) {
        model_.warnings.push_back(source().describe(
            each.name.place,
            fmt::format("'{}' is a parameter, so it follows an event at once, without its lag",
                        each.name.text),
            parameter_usage.remedy));
      }
    }
  }

  void add_flows(const FlowSyntax& syntax, Resolver& resolver) {
    if (syntax.name && !flow_names_.emplace(syntax.name->text).second) {
      source().fail(syntax.name->place, fmt::format("two flows are named '{}'", syntax.name->text),
                    "rename one of them");
    }
    const Strata::Bindings bindings = bindings_of(
        {syntax.from, syntax.to}, resolver.strata.read_bindings(syntax.subscripts), resolver);
    count_toward_limit(syntax.place, bindings, resolver);
    for_existing(resolver, bindings, [&] { add_flow(syntax, bindings.size(), resolver); });
  }

  void add_flow(const FlowSyntax& syntax, std::size_t indices, Resolver& resolver) {
    Flow flow;
    flow.place = syntax.place;
    if (syntax.name) flow.name = std::string(syntax.name->text) + resolver.strata.suffix(indices);
    if (syntax.from) flow.from = resolver.compartment(*syntax.from);
    if (syntax.to) flow.to = resolver.compartment(*syntax.to);
    // Travel between all pairs of regions includes staying at home.
    if (indices > 1 && flow.from == flow.to && flow.from != outside && !syntax.delay) return;
    if (flow.from == flow.to && (flow.from == outside || !syntax.delay)) {
      source().fail(flow.place, "this flow ends where it starts",
                    "write 'S -> I', or '-> S' for births and 'S ->' for deaths");
    }
    flow.rate = resolver.resolve(syntax.rate, {"a rate"}).id;
    flow.survival = syntax.survival ? resolver.resolve(*syntax.survival, {"a surviving share"}).id
                                    : model_.graph.constant(1);
    if (syntax.noise) flow.noise = resolver.resolve(*syntax.noise, {"a noise"}).id;
    if (syntax.delay) {
      if (flow.to == outside) {
        source().fail(syntax.delay->place, "a delayed flow needs a compartment to arrive in",
                      "name one after '->', or drop the delay");
      }
      set_delay(flow, *syntax.delay, resolver);
    }
    if (time_equalities_(model_.expr(flow.rate)).id != flow.rate &&
        warned_.insert(syntax.place.begin).second) {
      model_.warnings.push_back(source().describe(
          syntax.rate.place,
          "this rate compares a time with ==, which holds for an instant, and nothing flows in an "
          "instant",
          "write an interval, as in 't >= 5 and t < 6', or an event, as in 'at 5: move ...'"));
    }
    append_in_huge_pages(model_.flows, std::move(flow));
  }

  void set_delay(Flow& flow, const Term& term, Resolver& resolver) {
    if (!Resolver::is_distribution(term)) {
      flow.delay = resolver.resolve(term, delay_usage).id;
      return;
    }
    const DistributionCall& call =
        flow.delay_distribution.emplace(resolver.delay_distribution(term));
    Vector arguments;
    for (const NodeId id : call.arguments)
      arguments.push_back(model_.expr(delay_arguments_.emplace_back(id)));
    flow.delay = call.distribution->moments(arguments).mean.id;
    model_.beyond_recurrences = "a distributed delay";
  }

  void add_derivatives(const Syntax& syntax, Resolver& resolver) {
    std::set<std::size_t> driven;
    std::vector<bool> has_flows(model_.states.size());
    for (const Flow& flow : model_.flows) {
      for (const std::size_t end : {flow.from, flow.to}) {
        if (end != outside) has_flows[end] = true;
      }
    }
    std::vector<Derivative> of_compartments;
    for (const DeclarationSyntax& declaration : syntax.declarations) {
      if (declaration.kind != DeclarationSyntax::Kind::Derivative) continue;
      const Token& name = declaration.name;
      const Reference variable{name, declaration.subscripts};
      for_existing(resolver, bindings_of({variable}, {}, resolver), [&] {
        const Symbol symbol = resolver.stratum(variable);
        if (symbol.kind != Symbol::Kind::State) {
          source().fail(name.place,
                        fmt::format("'{}' is not a compartment or a variable", name.text),
                        "declare it with 'compartment', or with 'variable' if it may be negative");
        }
        if (has_flows[symbol.index]) {
          source().fail(name.place, fmt::format("'{}' has flows and an equation", name.text),
                        "a compartment changes by one or the other; write this term as a flow too");
        }
        const NodeId rate = resolver.resolve(declaration.values.front(), {"a derivative"}).id;
        if (!driven.insert(symbol.index).second)
          source().fail(name.place, fmt::format("{}' is given twice", name.text),
                        "add the two into one");
        if (model_.states[symbol.index].is_compartment()) {
          of_compartments.push_back({symbol.index, rate, name.place});
        } else {
          model_.flows.push_back(
              {"", name.place, outside, symbol.index, rate, {}, model_.graph.constant(1)});
        }
      });
    }
    if (!of_compartments.empty()) infer_flows(model_, of_compartments);
  }

  void add_scheme(const SchemeSyntax& line, Resolver& resolver) {
    const std::optional<Reference> subject = line.subject();
    const Strata::Bindings bindings =
        bindings_of({subject}, resolver.strata.read_bindings(line.subscripts), resolver);
    count_toward_limit(line.place, bindings, resolver);
    for_existing(resolver, bindings, [&] {
      const Expr left = resolver.resolve(line.left, scheme_usage);
      SchemeEquation equation{
          (left - resolver.resolve(line.right, scheme_usage)).id, line.place, {}};
      if (!model_.graph.depends(equation.residual, on_next)) {
        source().fail(line.place, "this equation does not hold the next state",
                      "write next(S) for S after the step");
      }
      if (subject && model_.symbols.contains(resolver.strata.meant(subject->name).text)) {
        const Symbol symbol = resolver.stratum(*subject);
        if (symbol.kind == Symbol::Kind::State) equation.subject = symbol.index;
      }
      model_.scheme.push_back(equation);
    });
  }

  Action action(const ActionSyntax& syntax, Resolver& resolver) {
    Action action;
    action.value = resolver.resolve(syntax.value, {"an event"}).id;
    action.is_early = syntax.is_early;
    if (syntax.source) {
      action.source = model_.state_slot(resolver.compartment(*syntax.source));
      action.target = model_.state_slot(resolver.compartment(syntax.target));
      if (action.source == action.target) {
        source().fail(syntax.target.name.place, "this move ends where it starts",
                      "name another compartment");
      }
    } else if (const Symbol target = resolver.stratum(syntax.target);
               target.kind == Symbol::Kind::Let) {
      source().fail(
          syntax.target.name.place,
          fmt::format("an event cannot set '{}', which is computed", syntax.target.name.text),
          "declare it with 'parameter'");
    } else {
      action.target = model_.slot_of(target);
    }
    return action;
  }

  Expr condition(const Term& term, bool initially_false, Resolver& resolver) {
    const Expr moment = resolver.resolve(term, {"a trigger"});
    const Op op = moment.node().op;
    if (initially_false && (moment.is(0) || moment.is(1))) return moment;
    if (!is_truth(op)) {
      source().fail(term.place, "a trigger needs a condition that can change",
                    "compare something, as in 'when I > 5000'");
    }
    const auto moves_smoothly = [&](std::size_t k) {
      return moment.operand(k).node().op == Op::Input && !moment.operand(k).is_fixed();
    };
    // `S == 0` can hold: a compartment may empty.
    if (op == Op::Equal && (moves_smoothly(0) || moves_smoothly(1)) && !moment.operand(0).is(0) &&
        !moment.operand(1).is(0)) {
      source().fail(term.place, "a run passes this value without meeting it exactly",
                    "use >= or <=, or 'at' for a time");
    }
    return time_equalities_(moment);
  }

  void add_event(const EventSyntax& syntax, Resolver& resolver) {
    Event event{syntax.place,           syntax.triggered,    0, {}, {},
                syntax.initially_false, syntax.can_be_undone};
    std::vector<NodeId> moments;
    for (const Term& each : syntax.moments)
      moments.push_back((syntax.triggered ? condition(each, syntax.initially_false, resolver)
                                          : resolver.resolve(each, schedule_usage))
                            .id);
    if (syntax.period) event.period = resolver.resolve(*syntax.period, schedule_usage).id;
    if (syntax.last) event.last = resolver.resolve(*syntax.last, schedule_usage).id;
    if (syntax.delay) event.delay = resolver.resolve(*syntax.delay, delay_usage).id;
    if (syntax.priority) event.priority = resolver.resolve(*syntax.priority, {"a priority"}).id;
    for (const ActionSyntax& each : syntax.actions) {
      const std::size_t first = event.actions.size();
      for_existing(resolver, bindings_of({each.source, each.target}, {}, resolver), [&] {
        event.actions.push_back(action(each, resolver));
        event.actions.back().joins_previous = event.actions.size() > first + 1;
      });
    }
    for (const NodeId moment : moments) model_.events.emplace_back(event).moment = moment;
  }

  void set_span(const SpanSyntax& span, Resolver& resolver) {
    const double from = resolver.resolve(span.from, span_usage).node().value();
    const double until = resolver.resolve(span.until, span_usage).node().value();
    if (!std::isfinite(until - from) || until <= from) {
      source().fail(span.until.place, "the time span must end after it starts",
                    "for example: time 0 to 100 days");
    }
    model_.span = {from, until};
  }

  /// A walk starts where the model does.
  void place_knots() {
    for (TimeSeries& series : model_.series) {
      if (!series.walk) continue;
      const Grid grid =
          Grid::with_spacing(model_.span ? model_.span->first : 0, series.walk->spacing);
      series.values.resize(series.walk->knots + 1);
      series.times.clear();
      for (std::size_t k = 0; k <= series.walk->knots; ++k) series.times.push_back(grid[k]);
      model_.beyond_recurrences = "a walk";
    }
  }

  void set_unit(const SpanSyntax& span) {
    if (!span.unit) return;
    model_.time_unit = span.unit->text;
    if (!model_.time_unit.ends_with('s')) model_.time_unit += 's';
    std::vector<std::string> units;
    std::ranges::transform(time_units, std::back_inserter(units), &TimeUnit::plural);
    if (std::ranges::find(units, model_.time_unit) == units.end()) {
      source().fail(span.unit->place, fmt::format("unknown unit of time '{}'", span.unit->text),
                    suggest_or_list(span.unit->text, units));
    }
  }

  Definition model_;
  std::set<std::string> flow_names_;
  std::vector<NodeId> delay_arguments_;
  TimeEqualities time_equalities_;
  std::set<std::size_t> warned_;  ///< The places of flows.
  double flows_and_actions_ = 0;
};

}  // namespace

Definition define(Source source, const TableReader& read_table,
                  const std::vector<std::size_t>& knots) {
  return Builder(std::move(source)).run(read_table, knots);
}

}  // namespace epistep
