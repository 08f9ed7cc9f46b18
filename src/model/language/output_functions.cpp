// The part of the resolver for distributions, and for the functions that only outputs may use.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "model/distributed_delays.hpp"
#include "model/language/resolver.hpp"
#include "support/text.hpp"

namespace epistep {

bool Resolver::is_distribution(const Term& term) {
  return term.kind == Term::Kind::Call && find_distribution(term.token.text) != nullptr;
}

DistributionCall Resolver::distribution(const Term& term, const Usage& usage) {
  if (!is_distribution(term)) {
    source_.fail(term.place, "this is not a distribution",
                 term.kind == Term::Kind::Call
                     ? suggest_or_list(term.token.text, distribution_names())
                     : "write one such as poisson(I) or gamma(mean = 5, sd = 2)");
  }
  const Distribution& found = *find_distribution(term.token.text);
  const bool takes_moments = found.from_moments != nullptr;
  const std::string forms =
      found.form() + (takes_moments ? fmt::format(" or {}(mean = M, sd = S)", found.name) : "");
  check_count(term, found.arity(), found.arity(), forms);
  Vector arguments;
  for (const Term& operand : term.operands) arguments.push_back(resolve(operand, usage));
  const auto by_names = [&](const std::vector<std::string>& names) {
    Vector ordered;
    for (const std::string& name : names) {
      const auto given = std::ranges::find(term.operators, name, &Token::text);
      if (given != term.operators.end())
        ordered.push_back(arguments[given - term.operators.begin()]);
    }
    return ordered.size() == arguments.size() ? ordered : Vector();
  };
  if (!term.operators.empty()) {
    const Vector own = by_names(split_list(found.parameters));
    const Vector moments = takes_moments ? by_names({"mean", "sd"}) : Vector();
    if (found.name == "exponential" && term.operators.front().text == "mean")
      return {&found, {(1 / arguments.front()).id}, written_text(source_, term.place), term.place};
    if (own.empty() && moments.empty())
      source_.fail(term.place, fmt::format("these are not the arguments of '{}'", found.name),
                   "write " + forms);
    arguments = own.empty() ? found.from_moments({moments[0], moments[1]}) : own;
  }
  return {&found, ids(arguments), written_text(source_, term.place), term.place};
}

DistributionCall Resolver::delay_distribution(const Term& term) {
  DistributionCall call =
      distribution(term, {"a distributed delay", on_parameters, "use numbers and parameters"});
  const auto can_be_delay = [](const Distribution& each) { return each.widest_delay.has_value(); };
  if (!can_be_delay(*call.distribution))
    source_.fail(term.token.place, fmt::format("a delay cannot be '{}'", term.token.text),
                 "take one of " + join(distribution_names(can_be_delay)));
  return call;
}

std::optional<Expr> Resolver::output_function(const Term& term, const Usage& usage) {
  constexpr auto names = std::to_array<std::string_view>(
      {"incidence", "cumulative", "arrivals", "delayed", "Rt", "column"});
  const std::string_view text = term.token.text;
  if (std::ranges::count(names, text) == 0) return {};
  if (!(text == "column" ? usage.is_observed : usage.is_output)) {
    source_.fail(
        term.token.place, fmt::format("'{}' cannot be used in {}", text, usage.what),
        model_.symbols.contains(text) ? "a product needs *, and a name takes no argument"
        : usage.what == "'lag'" ? "for a delayed count, give the flow an 'after' and take its "
                                  "arrivals, or use 'delayed'"
        : text == "column"      ? "it belongs in an 'observe' line, outside 'delayed' and 'lag'; "
                                  "elsewhere, use a 'series'"
        : text == "delayed" ? "it belongs in --columns or an 'observe' line; a flow takes 'after'"
        : text == "Rt"
            ? "it belongs in --columns or an 'observe' line"
            : "it belongs in --columns or an 'observe' line; elsewhere, count with a 'variable'");
  }
  if (text == "delayed") return delayed(term, usage);
  if (text == "column") return cell(term);
  if (text != "Rt") return counter(term);
  check_count(term, 0, 0, "Rt()");
  return model_.expr(model_.graph.input(Definition::reproduction_slot, on_state));
}

Expr Resolver::counter(const Term& term) {
  const std::string_view text = term.token.text;
  check_count(term, 1, 1, fmt::format("{}(FLOW)", text));
  const Term& argument = term.operands[0];
  std::vector<std::size_t> flows = flows_named(argument);
  if (flows.empty()) {
    std::vector<std::string> names;
    for (const Flow& flow : model_.flows) {
      if (!flow.name.empty() && (names.empty() || names.back() != flow.name))
        names.push_back(flow.name);
    }
    source_.fail(argument.place, fmt::format("no flow is named '{}'", source_.at(argument.place)),
                 names.empty() ? "name a flow in the model, as in 'infection: S -> I @ ...'"
                               : suggest_or_list(source_.at(argument.place), names));
  }
  if (text == "cumulative") return model_.state(model_.counter(State::Kind::Cumulative, flows));
  std::vector<std::size_t> arrivals;
  if (text == "arrivals") {
    const std::vector<std::size_t> far_ends = flows_named(argument, &Flow::completes);
    if (!far_ends.empty()) flows = far_ends;
    if (model_.flows[flows.front()].delay) std::swap(flows, arrivals);
  }
  return model_.state(model_.counter(State::Kind::Incidence, flows, arrivals));
}

Expr Resolver::delayed(const Term& term, const Usage& usage) {
  check_count(term, 2, 2, "delayed(incidence(FLOW), gamma(mean = 5, sd = 2))");
  Usage inner = usage;
  inner.is_observed = false;
  const Expr quantity = resolve(term.operands[0], inner);
  if (std::ranges::count(model_.graph.inputs(quantity.id), Definition::reproduction_slot) > 0)
    source_.fail(term.operands[0].place, "Rt() cannot be delayed", "use it outside 'delayed'");
  return convolve(model_, quantity, delay_distribution(term.operands[1]), source_);
}

Expr Resolver::cell(const Term& term) {
  check_count(term, 1, 1, R"(column("NAME"))");
  const Term& name = term.operands[0];
  if (name.kind != Term::Kind::Name || !name.subscripts.empty())
    source_.fail(name.place, "this is not the name of a column",
                 R"(write it in quotes, as in column("tested"))");
  std::vector<std::string>& cells = model_.cells;
  const auto place = static_cast<Slot>(std::ranges::find(cells, name.token.text) - cells.begin());
  if (place == cells.size()) cells.emplace_back(name.token.text);
  return model_.expr(model_.graph.input(Definition::first_cell_slot + place, on_state));
}

Expr Resolver::weekday(const Term& term, const Usage& usage) {
  check_count(term, 0, 0, "weekday()");
  if ((usage.allowed & on_time) == 0)
    source_.fail(term.place, fmt::format("{} cannot use weekday()", usage.what), usage.remedy);
  if (!model_.start_date)
    source_.fail(term.place, "a weekday needs the date of t = 0",
                 "add a line such as 'start 2020-03-01' to the model");
  if (!usage.is_output) model_.beyond_recurrences = "weekday()";
  // In another unit, a whole day may round to just below itself.
  const double unit = model_.days_per_unit();
  const Expr days = floor(unit * model_.input(time_slot) + (unit == 1 ? 0 : 1e-9));
  // The first of January 1970 was a Thursday.
  const Expr day = make(Op::Mod, days + (*model_.start_date + 3), model_.number(7)) + 1;
  model_.weekday = day.id;
  return day;
}

}  // namespace epistep
