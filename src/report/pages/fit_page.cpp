// The page of a fit.
#include <fmt/core.h>

#include "report/charts/fit_plots.hpp"
#include "report/fit_text.hpp"
#include "report/pages/row_sample.hpp"
#include "report/phrases.hpp"

namespace epistep {
namespace {

/// Further panels are folded.
constexpr std::size_t most_open = 8;

/// Takes the panels from `first` on out of the figure.
Figure split_off(Figure& figure, std::size_t first) {
  if (first >= figure.panels.size()) return {};
  Figure rest{{figure.panels.begin() + static_cast<std::ptrdiff_t>(first), figure.panels.end()}};
  figure.panels.resize(first);
  return rest;
}

void add_data(Report& report, Figure figure, const FitResult& result) {
  const Figure further = split_off(figure, most_open);
  Report::Section section{"Model and data", {figure}};
  std::string bands = "The bands are for a new observation, ";
  bands += result.levels.empty()
               ? "at the estimates. With a forecast, they take in the doubt about those too."
               : "with the doubt about the estimates. They take the model to be right.";
  section.blocks.emplace_back(Report::Remark{bands});
  for (const std::string& line : series_lines(result))
    section.blocks.emplace_back(Report::Remark{line});
  for (const std::string& note : result.notes)
    section.blocks.emplace_back(Report::Remark{"Note: " + note + "."});
  report.sections.push_back(std::move(section));
  if (!further.panels.empty())
    report.sections.push_back(
        {fmt::format("{} more series", further.panels.size()), {further}, true});
}

Report::Section estimates_section(const FitOptions& options, const FitResult& result) {
  Report::Highlights highlights;
  if (result.r0) highlights.items.emplace_back("R0", fmt::format("{:.3g}", result.r0->value));
  highlights.items.insert(highlights.items.end(),
                          {{"Log-likelihood", fmt::format("{:.2f}", result.log_likelihood)},
                           {"AIC", fmt::format("{:.2f}", result.aic)},
                           {"Sum of squares", cell_text(result.rss)}});
  return {"Estimates",
          {highlights, estimate_table(result),
           Report::Remark{
               search_line(result) +
               (options.intervals ? " The intervals are from the profile likelihood." : "")}}};
}

}  // namespace

Report report_fit(const Model& model, const FitOptions& options, const FitResult& result,
                  bool log) {
  Report report = Report::about(model, "A fit");
  report.warnings = result.warnings;
  Figure figure = plot_fit(model, options, result, log);
  const Figure derived = split_off(figure, result.series.size());
  add_data(report, std::move(figure), result);
  if (const std::optional<Panel> panel = plot_reproduction(model, options, result))
    report.sections.push_back(
        {"Reproduction number",
         {Figure{{*panel}}, Report::Remark{"At the estimates. Derive Rt() for its band."}}});
  if (!derived.panels.empty()) report.sections.push_back({"Derived quantities", {derived}});
  const bool is_long = result.series.size() > 3;
  report.sections.push_back({"Residuals",
                             {plot_residuals(model, result),
                              Report::Remark{"In standard deviations. If the model is right, they "
                                             "have no pattern, and few are beyond 2."}},
                             is_long});
  report.sections.push_back(estimates_section(options, result));
  for (std::size_t s = 0; s < result.series.size() && !result.levels.empty(); ++s)
    report.sections.push_back(
        {"Forecast of " + observed_name(result.series[s], result.series[s].column),
         {forecast_table(result, s)},
         is_long});
  report.sections.push_back(table_section("Observed and fitted values", excerpt(result.table)));
  report.add_model(model, result.parameters);
  return report;
}

}  // namespace epistep
