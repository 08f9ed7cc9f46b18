#include "model/language/observe_lines.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/distributed_delays.hpp"
#include "model/language/resolver.hpp"

namespace epistep {
namespace {

constexpr double most_observed = 1e4;

void resolve_line(Definition& model, Resolver& resolver, const ObserveSyntax& line,
                  std::set<std::string>& names) {
  const Source& source = *model.source;
  Strata::Bindings bindings;
  resolver.strata.add_bindings({{}, line.column.subscripts}, bindings);
  if (resolver.strata.combinations(bindings) + static_cast<double>(names.size()) > most_observed)
    source.fail(line.place, "the model observes more than 10,000 series", "observe sums of strata");
  resolver.strata.for_each(bindings, [&] {
    ObservedSeries series{std::string(line.column.name.text), {}, line.is_difference};
    auto binding = bindings.begin();
    for (const auto& [place, tokens] : line.column.subscripts) {
      const std::string_view first = tokens[0].text;
      if (binding != bindings.end() && binding->variable == first && tokens.size() > 2) {
        const std::size_t index = binding++->index;
        series.labels.push_back(
            {index == outside ? "" : model.indices[index].name, resolver.strata.label_of(first)});
      } else if (tokens[0].kind == Token::Kind::Name &&
                 std::ranges::count(model.indices, source.at(place), &Index::name) > 0) {
        source.fail(
            place, "an observed index needs a variable",
            fmt::format("write [a in {}], and name that stratum after '~', as in I[a]", first));
      } else {
        series.labels.push_back({"", std::string(tokens.size() == 1 ? first : source.at(place))});
      }
    }
    resolver.if_it_exists([&] {
      series.call = resolver.distribution(
          line.distribution, {.what = "an 'observe' line", .is_output = true, .is_observed = true});
      if (!names.insert(series.name()).second)
        source.fail(line.column.name.place, fmt::format("'{}' is observed twice", series.name()),
                    "remove one of the lines");
      model.observations.push_back(series);
    });
  });
}

}  // namespace

void resolve_observe_lines(Definition& model) {
  Resolver resolver(model, *model.source);
  std::set<std::string> names;
  for (const ObserveSyntax& line : parse_model(*model.source).observations)
    resolve_line(model, resolver, line, names);
}

void resolve_shorthand(Definition& model, const std::string& column, const std::string& expression,
                       const Distribution& noise) {
  const Expr prediction = resolve_output(model, "--observe", expression, true);
  model.observations.push_back({column, {}, false, {&noise, {prediction.id}, expression}, true});
}

void check_observe_lines(Definition& model) {
  Definition copy = model;
  // The fewest stages will do.
  copy.expected.emplace();
  for (Flow& flow : copy.flows) {
    if (flow.delay_distribution) flow.delay.reset();
  }
  resolve_observe_lines(copy);
  std::vector<NodeId> of_delays;
  for (const StagedDelay& delay : copy.staged_delays)
    std::ranges::copy(delay.call.arguments, std::back_inserter(of_delays));
  std::vector<NodeId> read = of_delays;
  for (const ObservedSeries& series : copy.observations)
    std::ranges::copy(series.call.arguments, std::back_inserter(read));
  for (std::size_t f = model.flows.size(); f < copy.flows.size(); ++f)
    read.push_back(copy.flows[f].rate);
  for (const Lag& lag : copy.lags) read.push_back(lag.delay);
  model.observed_slots = parameters_behind(copy, read);
  for (const Slot slot : model.delay_inputs) of_delays.push_back(copy.input(slot).id);
  model.delay_inputs = parameters_behind(copy, of_delays);
}

}  // namespace epistep
