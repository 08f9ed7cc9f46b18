#include "report/decision_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/text.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Four digits, or all before the point.
std::string rounded_text(double value) {
  if (std::isnan(value)) return "";
  const double size = std::abs(value);
  return size >= 1000 && size < 1e12 ? fmt::format("{:.0f}", value) : fmt::format("{:.4g}", value);
}

std::string range_text(const Summary& summary) {
  return std::isnan(summary.lower)
             ? ""
             : rounded_text(summary.lower) + " to " + rounded_text(summary.upper);
}

std::string share_as_percent(double share) {
  return std::isnan(share) ? "" : fmt::format("{:.0f} %", 100 * share);
}

}  // namespace

TextTable scenario_table(const ScenarioResult& result, std::size_t measure) {
  const std::string& name = result.scenarios.at(0).measures.at(measure).name;
  const bool is_single = result.runs == 1;
  const auto is_yes_or_no = [&](const Scenario& each) {
    return std::ranges::all_of(each.runs[name], [](double x) { return x == 0 || x == 1; });
  };
  if (!is_single && std::ranges::all_of(result.scenarios, is_yes_or_no)) {
    TextTable shares{{name, "share of runs", "difference"}};
    for (const Scenario& each : result.scenarios)
      shares.rows.push_back(
          {each.name, rounded_text(each.measures.at(measure).mean),
           shares.rows.empty() ? "" : rounded_text(each.measures.at(measure).difference.mean)});
    return shares;
  }
  TextTable table{is_single ? std::vector<std::string>{name, "value", "difference"}
                            : std::vector<std::string>{name, "median", "95 %", "difference", "95 %",
                                                       "lower in"}};
  for (const Scenario& scenario : result.scenarios) {
    const ScenarioMeasure& own = scenario.measures.at(measure);
    std::vector<std::string>& row =
        table.rows.emplace_back(std::vector{scenario.name, rounded_text(own.median)});
    if (!is_single) row.push_back(range_text(own));
    if (table.rows.size() > 1)
      row.insert(row.end(), {rounded_text(own.difference.median), range_text(own.difference),
                             share_as_percent(own.share_lower)});
    row.resize(table.header.size());
  }
  return table;
}

std::string scenario_caption(const ScenarioResult& result) {
  return fmt::format("Differences are from '{}'{}", result.scenarios.at(0).name,
                     result.runs == 1
                         ? ". For intervals, give draws or distributions of the parameters."
                         : fmt::format(", run by run, over {} runs.", result.runs));
}

std::string scenarios_text(const ScenarioResult& result) {
  std::string text;
  for (std::size_t m = 0; m < result.scenarios.at(0).measures.size(); ++m)
    text += aligned(scenario_table(result, m)) + '\n';
  return text + scenario_caption(result) + '\n';
}

TextTable sensitivity_table(const MeasureSensitivity& measure) {
  TextTable table{{measure.name, "first order", "95 %", "total", "95 %", "PRCC", "95 %"}};
  for (const SensitivityIndices& each : measure.parameters) {
    std::vector<std::string>& row = table.rows.emplace_back(1, each.name);
    const auto add = [&](double value, double lower, double upper) {
      const auto text = [](double x) { return fmt::format("{:.3f}", std::abs(x) < 5e-4 ? 0 : x); };
      row.push_back(std::isnan(value) ? "" : text(value));
      row.push_back(std::isnan(lower) ? "" : text(lower) + " to " + text(upper));
    };
    add(each.first, each.first_lower, each.first_upper);
    add(each.total, each.total_lower, each.total_upper);
    add(each.prcc, each.prcc_lower, each.prcc_upper);
  }
  return table;
}

std::string sensitivity_caption(const SensitivityResult& result) {
  return fmt::format(
      "Sobol's indices are shares of the variance: of a parameter alone, and with its "
      "interactions.\nPRCC is the partial rank correlation. They are from {} samples, in {} runs.",
      result.samples, result.runs);
}

std::string sensitivity_text(const SensitivityResult& result) {
  std::string text;
  for (const MeasureSensitivity& each : result.measures)
    text += aligned(sensitivity_table(each)) + '\n';
  return text + sensitivity_caption(result) + '\n';
}

TextTable score_table(const TargetScore& scores) {
  TextTable table{{"horizon", "forecasts", "WIS", "dispersion", "too low", "too high"}};
  std::vector<std::string> levels;
  for (const auto& [level, share] : scores.coverage) {
    if (scores.coverage.size() > 3 && level != "0.5" && level != "0.95") continue;
    levels.push_back(level);
    table.header.push_back(fmt::format("in {:.3g} %", 100 * parse_number(level).value_or(0)));
  }
  if (scores.relative_wis) table.header.emplace_back("relative WIS");
  const auto add = [&](const std::string& name, const Score& own) {
    std::vector row{name,
                    std::to_string(own.count),
                    rounded_text(own.wis),
                    rounded_text(own.dispersion),
                    rounded_text(own.underprediction),
                    rounded_text(own.overprediction)};
    for (const std::string& level : levels) {
      const auto found =
          std::ranges::find_if(own.coverage, [&](const auto& each) { return each.first == level; });
      row.push_back(found == own.coverage.end() ? "" : share_as_percent(found->second));
    }
    if (own.relative_wis) row.push_back(fmt::format("{:.2f}", *own.relative_wis));
    row.resize(table.header.size());
    table.rows.push_back(std::move(row));
  };
  for (const Score& each : scores.horizons) add(each.name, each);
  add("all", scores);
  return table;
}

std::string score_caption(const ScoreResult& result) {
  return std::string(
             "WIS is the weighted interval score: the width of the intervals, and the penalties "
             "for\nforecasts that are too low or too high. Lower is better.") +
         (result.relative_wis
              ? "\nThe relative WIS is below 1 where the model beats a forecast of no change."
              : "");
}

std::string scores_text(const ScoreResult& result) {
  std::string text;
  for (const TargetScore& each : result.targets)
    text += each.name + ":\n" + aligned(score_table(each)) + '\n';
  return text + score_caption(result) + '\n';
}

}  // namespace epistep
