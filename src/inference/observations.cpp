#include "inference/observations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "model/internals.hpp"
#include "model/language/resolver.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

std::vector<Observations::Expression> read_expressions(Definition model,
                                                       const FitOptions& options) {
  if (options.observe.empty())
    throw InputError("say what the data measure, as in --observe \"cases=I\"");
  std::vector<bool> is_left(model.states.size());
  for (const Flow& flow : model.flows) {
    if (flow.from != outside && flow.from != flow.to) is_left[flow.from] = true;
  }
  std::vector<Observations::Expression> expressions;
  for (const Observation& observation : options.observe) {
    const Expr formula = resolve_output(model, "--observe", observation.expression);
    Observations::Expression expression;
    std::size_t states = 0;
    std::size_t totals = 0;
    for (const Slot slot : model.graph.inputs(formula.id)) {
      if (!model.is_state(slot)) continue;
      const std::size_t i = model.state_index(slot);
      const State::Kind kind = model.states[i].kind;
      const Reading reading = kind == State::Kind::Incidence    ? Reading::Incidence
                              : kind == State::Kind::Cumulative ? Reading::Cumulative
                                                                : Reading::Prevalence;
      expression.reading = std::max(expression.reading, reading);
      ++states;
      if (reading == Reading::Cumulative || (model.states[i].is_compartment() && !is_left[i]))
        ++totals;
    }
    expression.is_running_total = states > 0 && totals == states;
    expressions.push_back(expression);
  }
  return expressions;
}

bool has_counts(const std::vector<Observations::Expression>& expressions) {
  return std::ranges::any_of(expressions, [](const Observations::Expression& expression) {
    return expression.reading != Reading::Prevalence;
  });
}

}  // namespace

Observation Observation::parse(std::string_view text) {
  // The header of a column may itself hold an equals sign, and an expression only in a comparison.
  std::size_t equals = std::string_view::npos;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (text[k] != '=' || k == 0 || text.substr(k).starts_with("==")) continue;
    if (std::string_view("<>=!").find(text[k - 1]) == std::string_view::npos) equals = k;
  }
  if (equals == std::string_view::npos || trim(text.substr(equals + 1)).empty()) {
    throw InputError(fmt::format(
        "--observe {}: write COLUMN=EXPRESSION, such as \"cases=incidence(infection)\"", text));
  }
  return {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 1)))};
}

Observations::Observations(const Model& model, const Data& data, const FitOptions& options)
    : expressions(read_expressions(model.internals().definition, options)),
      times(model, data, options, has_counts(expressions)) {
  if (options.noise.size() != 1 && options.noise.size() != expressions.size()) {
    throw InputError(
        fmt::format("--noise names {} kinds for {} series; give one for all, or one each",
                    options.noise.size(), expressions.size()));
  }
  for (std::size_t s = 0; s < expressions.size(); ++s) {
    Series next = gather(data, options.observe[s].column, expressions[s].reading,
                         noise_named(options.noise[s % options.noise.size()]));
    if (std::ranges::count(series, next.column, &Series::column) > 0)
      throw InputError(fmt::format("--observe: the column '{}' is there twice", next.column));
    series.push_back(std::move(next));
  }
}

Observations::Series Observations::gather(const Data& data, const std::string& name,
                                          Reading reading, const Distribution& noise) {
  const Data::Column& column = data[name];
  if (&column == &data.columns[data.time_column.value()] || column.kind == Data::Column::Kind::Date)
    throw InputError(fmt::format("--observe: '{}' holds times, and no observations", column.name));
  const std::vector<double>& numbers = data.numbers(column);
  std::vector<std::size_t> kept;
  std::vector<double> values;
  for (std::size_t r = 0; r < times.all.size(); ++r) {
    const ObservationTime& when = times.all[r];
    const double value = numbers[when.row];
    if (std::isnan(value)) continue;
    if (reading != Reading::Prevalence && when.end <= times.from + times.resolution) {
      times.notes.push_back(fmt::format(
          "'{}' on line {} counts what happened before the model starts, and is left out",
          column.name, data.lines[when.row]));
      continue;
    }
    if (const std::string_view fault = observation_fault(noise, value); !fault.empty()) {
      throw InputError(fmt::format("{}:{}: '{}' is {}, {}", data.name, data.lines[when.row],
                                   column.name, short_text(value), fault));
    }
    kept.push_back(r);
    values.push_back(value);
  }
  if (kept.empty())
    throw InputError(fmt::format("{}: '{}' has no value to fit", data.name, column.name));
  return {column.name, std::move(kept), ObservationModel(noise, std::move(values))};
}

std::size_t Observations::value_count() const {
  std::size_t count = 0;
  for (const Series& each : series) count += each.times.size();
  return count;
}

}  // namespace epistep
