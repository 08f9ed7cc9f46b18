#include "experiments/synthetic_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "compile/observed_model.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// A run has no data, so each `column("NAME")` is given by `--set`, or is the model's own NAME.
struct CellValues {
  CellValues(const Model& model, RunOptions& options) {
    const Definition& definition = model.internals().definition;
    names = ObservedModel(model, {}, {}, {}).definition().cells;
    for (const std::string& name : names) {
      const auto given = options.parameters.find(name);
      if (!definition.find(name) && given == options.parameters.end()) {
        throw InputError(fmt::format(
            R"(--observations: a run has no data for column("{0}"); give --set "{0}=N", or a parameter, 'let' or series of that name)",
            name));
      }
      expressions.push_back(
          definition.find(name) ? name : exact_text(options.parameters.extract(given).mapped()));
    }
  }

  std::vector<std::string> names;
  std::vector<std::string> expressions;
};

class SyntheticData {
 public:
  SyntheticData(const Model& model, const RunOptions& asked)
      : options_(asked),
        cells_(model, options_),
        observed_(model, {given_slots(model.internals().definition, options_.parameters), {}}, {},
                  {}) {
    const Definition& definition = observed_.definition();
    const std::vector<double> values =
        definition.initial_values(given_slots(definition, options_.parameters));
    fixed_ =
        Tape(definition.graph, observed_.fixed).results([&](Slot slot) { return values[slot]; });
    options_.observations = false;
    if (!options_.every) options_.every = definition.time_unit == "years" ? 7 / 365.25 : 1;
    std::vector<std::string>& columns = options_.columns;
    if (columns.empty()) columns = model.states();
    // A fit of this table must find the drawn values under those names.
    std::erase_if(columns, [&](const std::string& name) {
      return std::ranges::count(cells_.names, name) > 0 ||
             std::ranges::count(definition.observations, name, &ObservedSeries::name) > 0;
    });
    own_columns_ = columns.size();
    columns.insert(columns.end(), cells_.expressions.begin(), cells_.expressions.end());
    columns.insert(columns.end(), observed_.columns.begin(), observed_.columns.end());
  }

  RunResult run(const std::function<void(const Table& rows)>& receive) {
    return epistep::run(observed_.model, options_,
                        [&](const Table& rows) { receive(with_draws(rows)); });
  }

 private:
  Table with_draws(const Table& rows) {
    const std::size_t first_cell = rows.time_column() + 1 + own_columns_;
    const std::size_t first_term = first_cell + cells_.names.size();
    Table result = rows;
    result.names.resize(first_cell);
    result.names.insert(result.names.end(), cells_.names.begin(), cells_.names.end());
    for (const ObservationFormula& formula : observed_.formulas)
      result.names.push_back(formula.series->name());
    result.columns.resize(first_term);
    result.columns.resize(result.names.size());
    for (std::size_t row = 0; row < rows.rows(); ++row) {
      const double time = rows.columns[rows.time_column()][row];
      const bool is_first = begins_run(rows.time_column() == 0 ? 1 : rows.columns[0][row]);
      for (std::size_t s = 0; s < observed_.formulas.size(); ++s) {
        const ObservationFormula& formula = observed_.formulas[s];
        const auto read = [&](Slot slot) {
          using Kind = ObservationFormula::Input::Kind;
          const ObservationFormula::Input& input = formula.inputs[slot];
          if (input.kind == Kind::Cell) return rows.columns[first_cell + input.index][row];
          if (input.is_known()) return observed_.known_at(input, time);
          return input.kind == Kind::Fixed ? fixed_[input.index]
                                           : rows.columns[first_term + input.index][row];
        };
        const bool is_difference = formula.series->is_difference;
        const bool has_count = !is_first || !(formula.has_incidence || is_difference);
        const double value =
            has_count ? draw(formula, formula.arguments.results(read), time) : std::nan("");
        result.columns[first_term + s].push_back(is_difference ? totals_[s] += has_count ? value : 0
                                                               : value);
      }
    }
    return result;
  }

  /// Each run has a stream of its own.
  bool begins_run(double number) {
    if (std::exchange(run_, number) == number) return false;
    const RandomStream seeds(options_.seed, "observations");
    random_.emplace(
        std::bit_cast<std::uint64_t>(seeds.uniform(static_cast<std::uint64_t>(number))));
    totals_.assign(observed_.formulas.size(), 0);
    return true;
  }

  double draw(const ObservationFormula& formula, const std::vector<double>& arguments,
              double time) {
    const double value = draw_observation(formula.distribution(), arguments, random_.value());
    if (!std::isnan(value)) return value;
    std::vector<std::string> numbers;
    for (const double each : arguments) numbers.push_back(short_text(each));
    throw ComputationError(fmt::format("'{}' cannot be drawn at t = {}: {} has the arguments {}",
                                       formula.series->name(), short_text(time),
                                       formula.distribution().form(), join(numbers)));
  }

  RunOptions options_;
  const CellValues cells_;
  const ObservedModel observed_;
  std::vector<double> fixed_;
  std::size_t own_columns_ = 0;
  double run_ = 0;
  std::optional<RandomEngine> random_;
  std::vector<double> totals_;  ///< Of each series, if its differences are observed.
};

}  // namespace

RunResult run_with_observations(const Model& model, const RunOptions& options,
                                const std::function<void(const Table& rows)>& receive) {
  if (model.internals().definition.observe_lines.empty())
    throw InputError(fmt::format(
        "--observations needs a line such as 'observe cases ~ poisson(I)', and {} has none",
        model.name()));
  return SyntheticData(model, options).run(receive);
}

}  // namespace epistep
