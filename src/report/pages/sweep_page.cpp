// The pages of a sweep: its measures, or its bands over time.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/plots.hpp"
#include "epistep/report.hpp"
#include "experiments/design.hpp"
#include "experiments/failures.hpp"
#include "experiments/shares.hpp"
#include "report/charts/bands.hpp"
#include "report/markup.hpp"
#include "report/pages/chart.hpp"
#include "report/pages/row_sample.hpp"
#include "report/pages/sweep_page.hpp"
#include "report/phrases.hpp"
#include "report/streaming.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_measures = 60;

/// Of a measure, over the runs that gave it.
struct Spread {
  std::string name;
  double least = std::nan("");
  double greatest = std::nan("");
  double sum = 0;
  std::size_t count = 0;

  void add(double value) {
    if (std::isnan(value)) return;
    least = std::fmin(least, value);
    greatest = std::fmax(greatest, value);
    sum += value;
    ++count;
  }
};

std::string variation_text(const Variation& variation) {
  std::vector<std::string> values;
  for (const double value : variation.values) values.push_back(cell_text(value));
  if (const Distribution* const distribution = distribution_of(variation))
    return fmt::format("drawn from {}({})", distribution->name, join(values));
  if (variation.kind == Variation::Kind::List) return listing(std::move(values), 12);
  return fmt::format("{} values from {}", variation.count, join(values, " to "));
}

/// One panel for a few columns. Of more, which would hide one another, one for each name.
Figure band_panels(const Model& model, const Table& bands, const Table& paths,
                   const std::vector<double>& levels, bool log) {
  // Single runs would hide the bands of other columns.
  if (bands.columns.size() <= 1 + (paths.rows() > 0 ? 1 : 4) * levels.size())
    return plot_bands(model, {.table = bands, .paths = paths}, levels, log);
  std::vector<std::pair<std::string, Table>> parts;
  for (std::size_t c = 1; c < bands.columns.size(); ++c) {
    const std::string column = banded_name(bands.names[c]);
    const std::string name = column.ends_with(']') ? bare_name(column) : column;
    if (parts.empty() || parts.back().first != name)
      parts.emplace_back(name, Table{{bands.names[0]}, {bands.columns[0]}});
    parts.back().second.names.push_back(bands.names[c]);
    parts.back().second.columns.push_back(bands.columns[c]);
  }
  Figure figure;
  for (const auto& [name, table] : parts)
    figure.panels
        .emplace_back(
            plot_bands(model, {.table = table, .paths = paths}, levels, log).panels.front())
        .title = name;
  return figure;
}

Report::Section share_section(const std::vector<Share>& shares) {
  constexpr std::size_t most_rows = 200;
  TextTable table{{"Condition", "Came true in", "95 % interval", "Runs"}};
  for (const auto& [name, value] : shares.front().point)
    table.header.insert(table.header.end() - 3, name);
  for (const Share& each : std::span(shares).first(std::min(shares.size(), most_rows))) {
    std::vector<std::string>& row = table.rows.emplace_back(1, each.measure);
    for (const auto& [name, value] : each.point) row.push_back(cell_text(value));
    row.insert(row.end(), {fmt::format("{:.4g} %", 100 * each.share),
                           fmt::format("{:.3g} to {:.3g} %", 100 * each.lower, 100 * each.upper),
                           std::to_string(each.runs)});
  }
  return {"How often",
          {table, Report::Remark{shares.size() > most_rows
                                     ? fmt::format("These are the first {} of {} rows.", most_rows,
                                                   shares.size())
                                     : ""}}};
}

}  // namespace

Report sweep_page(const Model& model, const SweepOptions& options, Report::Highlights highlights,
                  const std::vector<Report::Section>& results, std::string_view kind) {
  highlights.items.emplace_back("Method", method_text(options.run.solver));
  if (options.samples > 0) highlights.items.emplace_back("Draws", std::to_string(options.samples));
  if (!options.design.empty()) highlights.items.emplace_back("Design", options.design);
  if (options.run.runs > 0 && !options.vary.empty())
    highlights.items.emplace_back("Repeats", std::to_string(options.run.runs));
  if (options.samples > 0 || choose_scheme(options.run.solver).is_stochastic)
    highlights.items.emplace_back("Seed", std::to_string(options.seed));
  if (options.shards > 1)
    highlights.items.emplace_back("Shard", fmt::format("{} of {}", options.shard, options.shards));
  TextTable varied{{"Varied", "Values"}};
  std::map<std::string, std::string> open;
  for (const Variation& variation : options.vary) {
    if (varied.rows.size() < most_measures)
      varied.rows.push_back({variation.name, variation_text(variation)});
    open[variation.name] = "varied";
  }
  Report report = Report::about(model, !kind.empty()          ? kind
                                       : options.vary.empty() ? "Stochastic runs"
                                                              : "A sweep");
  report.sections.push_back({"", {std::move(highlights)}});
  const bool comes_first = kind.empty() && !options.vary.empty();
  if (comes_first) report.sections.back().blocks.emplace_back(varied);
  report.sections.insert(report.sections.end(), results.begin(), results.end());
  if (!comes_first && !options.vary.empty())
    report.sections.push_back({"What was varied", {varied}, true});
  report.add_model(model, options.run.parameters, open);
  return report;
}

struct SweepSummary::Kept {
  Model model;
  SweepOptions options;
  ShareCounter counter;
  SweepFailures failures{};
  SweepSample sample{};
  RowSample rows{};
  std::vector<Spread> spreads{};
  std::size_t measures = 0;
};

SweepSummary::SweepSummary(const Model& model, const SweepOptions& options)
    : kept_(std::make_shared<Kept>(Kept{model, options, ShareCounter(model, options)})) {}

void SweepSummary::add(const SweepResult& part) {
  const Table& runs = part.table;
  if (runs.rows() == 0) return;
  kept_->failures.add(part);
  kept_->counter.add(part);
  kept_->rows.add(runs, [&](std::size_t row) {
    const auto failure = part.failures.find(row);
    return failure == part.failures.end() ? "ok" : failure->second;
  });
  const std::size_t first = 1 + kept_->options.vary.size();
  kept_->measures = runs.columns.size() - first;
  kept_->spreads.resize(std::min(kept_->measures, most_measures));
  for (std::size_t m = 0; m < kept_->spreads.size(); ++m) {
    kept_->spreads[m].name = runs.names[first + m];
    for (const double value : runs.columns[first + m]) kept_->spreads[m].add(value);
  }
  const auto drawn = static_cast<std::ptrdiff_t>(first + std::min(kept_->measures, most_panels));
  kept_->sample.add({{runs.names.begin(), runs.names.begin() + drawn},
                     {runs.columns.begin(), runs.columns.begin() + drawn}});
}

Report SweepSummary::report(const SweepResult& result, bool log) const {
  const auto& [model, options, counter, failures, sample, rows, spreads, measures] = *kept_;
  TextTable summary{{"Measure", "Least", "Mean", "Greatest"}};
  for (const auto& [name, least, greatest, sum, count] : spreads) {
    summary.rows.push_back({name, cell_text(least),
                            count == 0 ? "" : cell_text(sum / static_cast<double>(count)),
                            cell_text(greatest)});
  }
  std::vector<std::string> remarks;
  if (sample.table().rows() < failures.runs) {
    remarks.push_back(fmt::format("The charts are of a fair sample, and the table of all {} runs.",
                                  failures.runs));
  }
  if (measures > most_panels) {
    remarks.push_back(
        fmt::format("There are {} measures, too many to draw; --measure chooses.", measures));
  }
  if (measures > most_measures)
    remarks.push_back(fmt::format("The table has the first {}.", most_measures));
  Report::Highlights highlights{{{"Runs", std::to_string(failures.runs)}}};
  if (failures.failed > 0) highlights.items.emplace_back("Failed", std::to_string(failures.failed));
  const std::vector<Share> shares = counter.shares();
  std::vector<Report::Section> sections{{"Measures",
                                         {plot_sample(model, options, sample, shares, log),
                                          std::move(summary), Report::Remark{join(remarks, " ")}}},
                                        table_section("The runs", rows.excerpt())};
  if (!shares.empty()) sections.insert(sections.begin(), share_section(shares));
  Report report = sweep_page(model, options, std::move(highlights), sections);
  report.warnings = result.warnings;
  std::ranges::copy(result.notes, std::back_inserter(report.warnings));
  if (failures.failed > 0) report.warnings.push_back(failures.text());
  return report;
}

Report report_sweep(const Model& model, const SweepOptions& options, const SweepResult& result,
                    bool log) {
  SweepSummary summary(model, options);
  summary.add(result);
  return summary.report(result, log);
}

Report report_bands(const Model& model, const SweepOptions& options, const RunResult& bands,
                    const std::vector<double>& levels, bool log) {
  const Report::Remark caption{
      std::string(
          "Quantiles are taken across the runs at each time, so no one run need follow a curve.") +
      (bands.paths.rows() > 0 ? " The thin lines are single runs." : "")};
  Report::Highlights highlights{
      {{"Time", span_text(model, bands.time().front(), bands.time().back())}}};
  if (options.vary.empty()) highlights.items.emplace_back("Runs", std::to_string(options.run.runs));
  Report report = sweep_page(
      model, options, highlights,
      {{"Bands over time",
        {band_panels(model, side_by_side(bands.table, levels), bands.paths, levels, log), caption}},
       table_section("The rows", excerpt(bands.table))});
  report.warnings = bands.warnings;
  std::ranges::copy(bands.notes, std::back_inserter(report.warnings));
  return report;
}

}  // namespace epistep
