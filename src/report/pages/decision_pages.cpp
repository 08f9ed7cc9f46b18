// The pages of scenarios, sensitivity, scores and back-tests.
#include <fmt/format.h>

#include "model/internals.hpp"
#include "report/charts/decision_plots.hpp"
#include "report/decision_text.hpp"
#include "report/pages/sweep_page.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_tables = 40;

Report::Remark on_further_tables(std::size_t count) {
  return {count > most_tables
              ? fmt::format("These are the first {} of {} tables.", most_tables, count)
              : ""};
}

void add_score_sections(const ScoreResult& result, bool log, Report& report) {
  Report::Highlights highlights{
      {{"Forecasts scored", std::to_string(result.count)}, {"WIS", cell_text(result.wis)}}};
  if (result.relative_wis)
    highlights.items.emplace_back("Relative WIS", fmt::format("{:.2f}", *result.relative_wis));
  for (const auto& [level, share] : result.coverage) {
    if (level == "0.5" || level == "0.95")
      highlights.items.emplace_back(
          level == "0.5" ? "In the 50 % interval" : "In the 95 % interval",
          fmt::format("{:.0f} %", 100 * share));
  }
  Report::Section scores{"Scores"};
  for (std::size_t k = 0; k < std::min(result.targets.size(), most_tables); ++k)
    scores.blocks.insert(scores.blocks.end(), {Report::Paragraph{result.targets[k].name},
                                               score_table(result.targets[k])});
  scores.blocks.insert(scores.blocks.end(), {Report::Remark{score_caption(result)},
                                             on_further_tables(result.targets.size())});
  Figure forecasts = plot_scores(result, log);
  Figure calibration{{forecasts.panels.back()}};
  calibration.panels[0].title.clear();
  forecasts.panels.pop_back();
  const std::string omitted = forecasts.panels.size() < result.observed.size()
                                  ? fmt::format(" These are {} of {} series.",
                                                forecasts.panels.size(), result.observed.size())
                                  : "";
  report.warnings = result.warnings;
  report.sections = {
      {"", {highlights}},
      {"Past forecasts",
       {forecasts,
        Report::Remark{"Of forecasts that overlap, only the first is drawn. All are scored." +
                       omitted}}},
      scores,
      {"Calibration",
       {calibration,
        Report::Remark{
            "Below the diagonal, the intervals are too narrow. Above it, they are too wide."}}}};
  if (result.notes.empty()) return;
  Report::Section& notes = report.sections.emplace_back(Report::Section{"Notes", {}, true});
  for (const std::string& text : result.notes) notes.blocks.emplace_back(Report::Paragraph{text});
}

}  // namespace

Report report_scenarios(const Model& model, const ScenarioOptions& options,
                        const ScenarioResult& result, bool log) {
  const std::size_t measures = result.scenarios.at(0).measures.size();
  Report::Section numbers{"Measures"};
  for (std::size_t m = 0; m < std::min(measures, most_tables); ++m)
    numbers.blocks.emplace_back(scenario_table(result, m));
  numbers.blocks.insert(numbers.blocks.end(),
                        {Report::Remark{scenario_caption(result)}, on_further_tables(measures),
                         plot_differences(result)});
  const Report::Remark caption{
      result.runs == 1
          ? ""
          : "Lines are medians, and bands hold 95 % of the runs. The baseline is black. "
            "Bands may overlap though one scenario is lower in every run."};
  Report::Section curves{"Over time", {plot_scenarios_together(model, result, log)}};
  if (Figure apart = plot_scenarios_apart(model, result, log); !apart.panels.empty())
    curves.blocks.emplace_back(std::move(apart));
  curves.blocks.emplace_back(caption);
  Report report =
      sweep_page(model, options.sweep,
                 {{{"Scenarios", std::to_string(result.scenarios.size())},
                   {"Runs of each", std::to_string(result.runs)}}},
                 {numbers,
                  curves,
                  {"The scenarios",
                   {Report::Listing{join(model.internals().definition.scenario_lines, "\n")}}}},
                 "Scenarios");
  report.warnings = result.warnings;
  std::ranges::copy(result.notes, std::back_inserter(report.warnings));
  return report;
}

Report report_sensitivity(const Model& model, const SweepOptions& options,
                          const SensitivityResult& result) {
  std::vector<Report::Section> sections;
  for (const MeasureSensitivity& each : result.measures) {
    if (sections.size() < most_tables)
      sections.push_back({each.name, {plot_sensitivity({{each}}), sensitivity_table(each)}});
  }
  sections.push_back(
      {"",
       {Report::Remark{sensitivity_caption(result) + " Lines are 95 % bootstrap intervals."},
        on_further_tables(result.measures.size())}});
  Report report = sweep_page(model, options, {{{"Runs", std::to_string(result.runs)}}}, sections,
                             "The sensitivity");
  report.warnings = result.warnings;
  std::ranges::copy(result.notes, std::back_inserter(report.warnings));
  return report;
}

Report report_scores(const ScoreResult& result, bool log) {
  Report report{"Scores of forecasts"};
  add_score_sections(result, log, report);
  return report;
}

Report report_backtest(const Model& model, const BacktestOptions& options,
                       const BacktestResult& result, bool log) {
  Report report = Report::about(model, "A back-test");
  add_score_sections(result, log, report);
  Report::Section fits{"The fit at each origin", {}, true};
  for (const Refit& each :
       std::span(result.origins).first(std::min<std::size_t>(result.origins.size(), 200))) {
    fits.blocks.emplace_back(Report::Paragraph{fmt::format(
        "{}: {}",
        result.calendar ? result.calendar->date(each.origin) : "t = " + short_text(each.origin),
        !each.failure.empty() ? each.failure
        : each.converged      ? "converged"
                              : "did not converge")});
    for (const std::string& text : each.warnings)
      fits.blocks.emplace_back(Report::Paragraph{text, 1});
  }
  report.sections.push_back(std::move(fits));
  report.add_model(model, options.sample.fit.run.parameters);
  return report;
}

}  // namespace epistep
