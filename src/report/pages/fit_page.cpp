// The pages of a likelihood, a fit and a sample.
#include <fmt/format.h>

#include "report/charts/fit_plots.hpp"
#include "report/charts/posterior_plots.hpp"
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

void add_data(Report& report, Figure figure, const FitResult& result, bool has_draws) {
  const Figure further = split_off(figure, most_open);
  Report::Section section{"Model and data", {figure}};
  const char* const doubt = has_draws ? "with the doubt about the estimates" : "at these values";
  const bool is_filtered = result.filter && !result.filter->time.empty();
  section.blocks.emplace_back(Report::Remark{
      fmt::format("The bands are for a new observation, {}{}. They take the model to be right.",
                  is_filtered ? "given the rows before it and " : "", doubt)});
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
  return {
      "Estimates",
      {highlights, estimate_table(result, false),
       Report::Remark{search_line(result) +
                      (!options.intervals   ? ""
                       : result.is_bayesian ? " The intervals are quantiles of the posterior."
                                            : " The intervals are from the profile likelihood.")}}};
}

void add_filter(Report& report, const Model& model, const FitResult& result, bool log) {
  const FilterSummary& filter = result.filter.value();
  Figure states = plot_filtered_states(model, result, log);
  Figure further = split_off(states, most_open);
  split_off(further, 100);
  further.columns = states.columns;
  if (filter.time.empty()) return report.sections.push_back({"States", {states}});
  report.sections.push_back(
      {"Filtered states", {states, Report::Remark{"At each time, given the data up to then."}}});
  if (!further.panels.empty())
    report.sections.push_back(
        {fmt::format("{} more states", further.panels.size()), {further}, true});
  report.sections.push_back(
      {"Where the filter struggled",
       {plot_filter_diagnostics(model, filter),
        Report::Remark{likelihood_line(result) +
                       ". Where few particles fit a value, the model finds it surprising, and the "
                       "Monte Carlo error is large."}}});
}

/// The data with their bands, Rt, and what is derived.
Report begin_page(const Model& model, std::string_view kind, const FitOptions& options,
                  const FitResult& result, const Table& draws, bool log) {
  Report report = Report::about(model, kind);
  report.warnings = result.warnings;
  Figure figure = plot_fit(model, options, result, log);
  const Figure derived = split_off(figure, figure.panels.size() - result.curves.size());
  add_data(report, std::move(figure), result, draws.rows() > 0 || result.draws.rows() > 0);
  if (const std::optional<Panel> panel = plot_reproduction(model, options, result, draws)) {
    report.sections.push_back({"Reproduction number", {Figure{{*panel}}}});
    if (draws.rows() == 0 && !result.filter)
      report.sections.back().blocks.emplace_back(
          Report::Remark{"At the estimates. Derive Rt() for its band."});
  }
  if (!derived.panels.empty()) report.sections.push_back({"Derived quantities", {derived}});
  if (result.filter) add_filter(report, model, result, log);
  return report;
}

bool is_long(const FitResult& result) { return result.series.size() > 3; }

Report::Section residuals_section(const Model& model, const FitResult& result) {
  return {"Residuals",
          {plot_residuals(model, result),
           Report::Remark{"In standard deviations. If the model is right, they have no pattern, "
                          "and few are beyond 2."}},
          is_long(result)};
}

/// The forecast and the rows as tables, and the model.
void end_page(Report& report, const Model& model, const FitResult& result) {
  for (std::size_t s = 0; s < result.series.size() && has_forecast(result); ++s)
    report.sections.push_back(
        {"Forecast of " + observed_name(result.series[s], result.series[s].column),
         {forecast_table(result, s)},
         is_long(result) || result.is_bayesian});
  report.sections.push_back(table_section("Observed and fitted values", excerpt(result.table)));
  report.add_model(model, result.parameters);
}

}  // namespace

Report report_likelihood(const Model& model, const LikelihoodOptions& options,
                         const LikelihoodResult& result, bool log) {
  Report report = begin_page(model, "A likelihood", options.fit, result.fit, {}, log);
  Report::Highlights highlights{{{"Log-likelihood", fmt::format("{:.2f}", result.log_likelihood)}}};
  if (result.standard_error > 0)
    highlights.items.emplace_back("Standard error", fmt::format("{:.2g}", result.standard_error));
  for (const Estimate& each : result.fit.derived)
    highlights.items.emplace_back(each.name, cell_text(each.value));
  std::vector<Report::Block>& first = report.sections.front().blocks;
  first.insert(first.begin(), highlights);
  report.sections.push_back(residuals_section(model, result.fit));
  end_page(report, model, result.fit);
  return report;
}

Report report_fit(const Model& model, const FitOptions& options, const FitResult& result,
                  bool log) {
  Report report =
      begin_page(model, "A fit", options, result, result.is_bayesian ? result.draws : Table(), log);
  report.sections.insert(report.sections.end(),
                         {residuals_section(model, result), estimates_section(options, result)});
  if (result.filter && !result.filter->profiles.empty())
    report.sections.push_back(
        {"Profile likelihoods",
         {plot_profiles(*result.filter),
          Report::Remark{"Each point has Monte Carlo error. The interval is where the smoothed "
                         "curve is above the dashed line, which allows for that."}}});
  if (result.knots > 0)
    report.sections.push_back({"With the values of walks", {estimate_table(result, true)}, true});
  end_page(report, model, result);
  return report;
}

Report report_sample(const Model& model, const SampleOptions& options, const SampleResult& result,
                     bool log) {
  using Remark = Report::Remark;
  Report report = begin_page(model, options.prior_only ? "The priors" : "The posterior",
                             options.fit, result.fit, result.draws, log);
  std::vector<Report::Section>& sections = report.sections;
  sections.push_back({"Walks", {plot_walks(model, result)}});
  sections.push_back(
      {"Estimates",
       {marginal_table(result, false), Remark{chains_line(result)}, plot_marginals(model, result),
        Remark{result.prior_draws.names.empty() ? "" : "Dashed lines are the priors."}}});
  if (result.fit.knots > 0)
    sections.push_back({"With the values of walks", {marginal_table(result, true)}, true});
  if (!options.prior_only) {
    if (const Figure pairs = plot_pairs(model, result); !pairs.panels.empty())
      sections.push_back({"Pairs",
                          {pairs, Remark{"The most strongly correlated. A narrow ridge means that "
                                         "the data tell only a combination of the two. Any orange "
                                         "draws follow a divergence."}}});
    sections.push_back(
        {"Traces",
         {plot_traces(model, result), Remark{"Up to four chains, with the worst mixed unknown "
                                             "first. They should overlap, and have no trend."}}});
    sections.push_back(residuals_section(model, result.fit));
  }
  end_page(report, model, result.fit);
  return report;
}

}  // namespace epistep
