// The page of a run.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/plots.hpp"
#include "epistep/report.hpp"
#include "model/internals.hpp"
#include "report/charts/chance_plots.hpp"
#include "report/charts/run_plot.hpp"
#include "report/charts/stroke.hpp"
#include "report/outline.hpp"
#include "report/pages/row_sample.hpp"
#include "report/phrases.hpp"
#include "report/streaming.hpp"
#include "schemes/scheme.hpp"

namespace epistep {
namespace {

/// The curves of one chart, each the sum of some neighbouring columns.
struct CurveGroup {
  struct Sum {
    std::string name;
    std::size_t first;
    std::size_t count = 1;
  };

  std::string title;
  std::string label;
  bool is_detail = false;  ///< Of the strata of a curve in another chart.
  std::vector<Sum> sums{};
  std::size_t left_out = 0;
  ThinnedCurves thinned{};

  void include(Sum sum) {
    if (sums.size() < distinct_strokes) {
      sums.push_back(std::move(sum));
    } else {
      ++left_out;
    }
  }

  void add(const Table& rows) {
    Table curves{{"time"}, {rows.columns.front()}};
    for (const auto& [name, first, count] : sums) {
      curves.names.push_back(name);
      std::vector<double>& total = curves.columns.emplace_back(rows.rows());
      for (std::size_t c = first; c < first + count; ++c)
        std::ranges::transform(total, rows.columns.at(1 + c), total.begin(), std::plus());
    }
    thinned.add(curves);
  }
};

/// The compartments with their strata summed, the variables, and then the strata of each name.
std::vector<CurveGroup> state_groups(const Model& model) {
  const Definition& definition = model.internals().written();
  std::vector<std::string> compartments;
  for (const State& state : definition.states) {
    if (state.is_compartment()) compartments.push_back(state.name);
  }
  const std::string size = size_label(model, compartments);
  std::vector<CurveGroup> groups{{"", size}, {"Variables", "Value"}};
  for (const Family& family : families(definition, Symbol::Kind::State)) {
    const bool is_compartment = definition.states[family.first].is_compartment();
    if (is_compartment || family.count == 1)
      groups[is_compartment ? 0 : 1].include({family.name, family.first, family.count});
    if (family.count == 1) continue;
    if (is_compartment) groups.front().title = "All strata together";
    CurveGroup strata{family.full_name(), is_compartment ? size : family.name, is_compartment};
    for (std::size_t i = family.first; i < family.first + family.count; ++i)
      strata.include({definition.states[i].name, i});
    groups.push_back(std::move(strata));
  }
  std::erase_if(groups, [](const CurveGroup& group) { return group.sums.empty(); });
  return groups;
}

std::vector<CurveGroup> curve_groups(const Model& model, const std::vector<std::string>& columns) {
  if (columns.empty()) return state_groups(model);
  CurveGroup group{"", size_label(model, columns)};
  for (std::size_t c = 0; c < columns.size(); ++c) group.include({columns[c], c});
  return {group};
}

/// Drawn observations follow the other columns, and displace any that have their names.
std::vector<CurveGroup> groups_with_observations(const Model& model, const RunOptions& options,
                                                 const Table& rows) {
  const std::vector<std::string> names(rows.names.begin() + 1, rows.names.end());
  const std::vector<std::string> own = options.columns.empty() ? model.states() : options.columns;
  if (std::ranges::mismatch(own, names).in1 != own.end()) return curve_groups(model, names);
  std::vector<CurveGroup> groups = curve_groups(model, options.columns);
  CurveGroup drawn{"Simulated observations", "Value"};
  for (std::size_t c = own.size(); c < names.size(); ++c) drawn.include({names[c], c});
  if (!drawn.sums.empty()) groups.push_back(std::move(drawn));
  return groups;
}

double height_of(const Series& series) {
  double height = 0;
  for (const double value : series.y) {
    if (std::isfinite(value)) height = std::max(height, std::abs(value));
  }
  return height;
}

/// Adds the panel, and another for any curves that lie flat in it, as the infected often do.
void add_with_close_up(Panel panel, Figure& figure) {
  double tallest = 0;
  for (const Series& series : panel.series) tallest = std::max(tallest, height_of(series));
  Panel close_up{"The small curves, enlarged", panel.x, panel.y};
  for (std::size_t k = 0; k < panel.series.size(); ++k) {
    const double height = height_of(panel.series[k]);
    if (height > 0 && height < 0.05 * tallest)
      close_up.series.emplace_back(panel.series[k]).colour = static_cast<int>(k);
  }
  const bool is_needed = !close_up.series.empty() && !panel.y.log;
  figure.panels.push_back(std::move(panel));
  if (is_needed) figure.panels.push_back(std::move(close_up));
}

std::vector<std::string> peak_row(const Model& model, const Series& series) {
  std::size_t peak = 0;
  for (std::size_t i = 0; i < series.y.size(); ++i) {
    if (series.y[i] > series.y[peak] || std::isnan(series.y[peak])) peak = i;
  }
  std::vector<std::string> row{series.name, cell_text(series.y[peak]),
                               fmt::format("{:.4g}", series.x[peak])};
  if (std::abs(series.x[peak]) >= 1000) row.back() = cell_text(series.x[peak]);
  if (const auto calendar = model.calendar()) row.push_back(calendar->date(series.x[peak]));
  row.push_back(cell_text(series.y.back()));
  return row;
}

std::vector<Report::Section> curve_sections(const Model& model,
                                            const std::vector<CurveGroup>& groups, bool log) {
  Figure overview;
  Figure strata;
  TextTable peaks{{"", "Largest", "At time", "At the end"}};
  if (model.calendar()) peaks.header.insert(peaks.header.end() - 1, "On");
  for (const CurveGroup& group : groups) {
    Panel panel{group.title, time_axis(model), {group.label, log}, group.thinned.series()};
    if (group.left_out > 0) {
      panel.title += fmt::format("{} first {} of {}", group.title.empty() ? "The" : ": the",
                                 group.sums.size(), group.sums.size() + group.left_out);
    }
    if (group.is_detail) {
      strata.panels.push_back(std::move(panel));
      continue;
    }
    for (const Series& series : panel.series) peaks.rows.push_back(peak_row(model, series));
    add_with_close_up(std::move(panel), overview);
  }
  return {{"Solution", {std::move(overview), std::move(peaks)}},
          {"By stratum", {std::move(strata)}}};
}

}  // namespace

struct RunSummary::Kept {
  Model model;
  RunOptions options;
  std::vector<CurveGroup> groups;
  RowSample rows{};
  double from = 0;
  double until = 0;
};

RunSummary::RunSummary(const Model& model, const RunOptions& options)
    : kept_(std::make_shared<Kept>(Kept{model, options, curve_groups(model, options.columns)})) {}

void RunSummary::add(const Table& rows) {
  if (rows.rows() == 0 || kept_->options.runs > 0) return;
  if (kept_->rows.count() == 0) {
    kept_->from = rows.columns.front().front();
    if (kept_->options.observations)
      kept_->groups = groups_with_observations(kept_->model, kept_->options, rows);
  }
  kept_->until = rows.columns.front().back();
  kept_->rows.add(rows);
  for (CurveGroup& group : kept_->groups) group.add(rows);
}

Report RunSummary::report(const RunResult& result, bool log) const {
  const Model& model = kept_->model;
  const RunOptions& options = kept_->options;
  if (options.runs > 0) {
    const RepeatedRuns many(model, options);
    return report_bands(model, many.options, many.bands, many.levels, log);
  }
  const double span = kept_->until - kept_->from;
  const std::size_t columns =
      options.columns.empty() ? model.states().size() : options.columns.size();
  std::vector<CurveGroup> finer;
  if (const auto again = with_finer_rows(options, columns, span); again && span > 0) {
    finer = curve_groups(model, options.columns);
    run(model, *again, [&](const Table& rows) {
      for (CurveGroup& group : finer) group.add(rows);
    });
  }
  Report report = Report::about(model, "A run");
  report.warnings = result.warnings;
  report.sections = curve_sections(model, finer.empty() ? kept_->groups : finer, log);
  report.sections.insert(
      report.sections.begin(),
      {"",
       {Report::Highlights{{{"Time", span_text(model, kept_->from, kept_->until)},
                            {"Method", method_text(options.solver)},
                            {"Steps", std::to_string(result.steps)}}}}});
  if (choose_scheme(options.solver).is_stochastic) {
    auto& items = std::get<Report::Highlights>(report.sections.front().blocks.front()).items;
    if (options.solver.method == "gillespie") items.back().first = "Events";
    items.emplace_back("Seed", std::to_string(options.seed));
  }
  if (!options.phase.empty())
    report.sections.push_back({"Phase portrait", {plot_phase(model, options, log)}});
  report.sections.push_back(table_section("The rows", kept_->rows.excerpt()));
  report.add_model(model, options.parameters);
  return report;
}

Report report_run(const Model& model, const RunOptions& options, const RunResult& result,
                  bool log) {
  RunSummary summary(model, options);
  summary.add(result.table);
  return summary.report(result, log);
}

}  // namespace epistep
