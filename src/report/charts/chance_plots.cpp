#include "report/charts/chance_plots.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "report/charts/scale.hpp"
#include "support/grid.hpp"
#include "support/text.hpp"

namespace epistep {

RepeatedRuns::RepeatedRuns(const Model& model, const RunOptions& of_runs)
    : options{.run = of_runs, .seed = of_runs.seed, .threads = of_runs.threads} {
  options.run.on_warning = {};
  options.run.progress = {};
  options.run.observations = false;
  bands = sweep_quantiles(model, options, levels);
}

void add_paths(const Table& paths, const std::vector<std::string>& names, Panel& panel) {
  if (paths.rows() == 0) return;
  const std::vector<double>& runs = paths.columns[0];
  const auto times = std::ranges::count(runs, runs.front());
  const auto shown = std::min(std::ssize(runs) / times, 24 / std::ssize(names));
  for (int c = 0; c < std::ssize(names); ++c) {
    const auto column = std::ranges::find(paths.names.begin() + 2, paths.names.end(), names[c]);
    for (std::ptrdiff_t k = 0; k < shown && column != paths.names.end(); ++k) {
      const auto x = paths.columns[1].begin();
      const auto y = paths.columns[column - paths.names.begin()].begin() + k * times;
      panel.series.push_back({"", {x, x + times}, {y, y + times}, Series::Style::Faint, {}, c});
    }
  }
}

Panel histogram(const std::vector<double>& values, const std::string& label, bool log) {
  std::vector<double> found = values;
  std::erase_if(found, [](double value) { return !std::isfinite(value); });
  Panel panel{"", {label}, {"Share of runs", log}};
  if (found.size() < values.size()) {
    // The values may be a sample of the runs.
    const double share = 100.0 * static_cast<double>(values.size() - found.size()) /
                         static_cast<double>(values.size());
    panel.title = found.empty() ? "No run has a value"
                                : fmt::format("About {:.{}g} % of runs have no value", share,
                                              share < 99 ? 2 : 4);
  }
  if (found.empty()) return panel;
  const auto [least, greatest] = std::ranges::minmax(found);
  // Bins of whole numbers must each hold as many of them.
  const bool is_whole =
      std::ranges::all_of(found, [](double value) { return value == std::floor(value); });
  const double bins = std::clamp(3 * std::sqrt(static_cast<double>(found.size())), 10.0, 100.0);
  double width = greatest > least ? round_spacing((greatest - least) / bins) : 1;
  if (is_whole) width = std::ceil(width);
  const double first = std::floor(least / width) * width - (is_whole ? 0.5 : 0);
  const auto bin_of = [&](double value) {
    return static_cast<std::size_t>(std::max(0.0, (value - first) / width));
  };
  std::vector<double> shares(bin_of(greatest) + 1);
  for (const double value : found) shares[bin_of(value)] += 1 / static_cast<double>(values.size());
  const double base = log ? 0.5 / static_cast<double>(values.size()) : 0;
  Series outline{"", {first}, {base}, Series::Style::Line, {}, 0};
  for (std::size_t k = 0; k < shares.size(); ++k) {
    for (const std::size_t edge : {k, k + 1}) {
      outline.x.push_back(first + width * static_cast<double>(edge));
      outline.y.push_back(std::max(shares[k], base));
    }
  }
  outline.x.push_back(outline.x.back());
  outline.y.push_back(base);
  panel.series = {
      {"", outline.x, std::vector(outline.x.size(), base), Series::Style::Band, outline.y, 0},
      outline};
  return panel;
}

Series mean_line(const std::vector<double>& x, const std::vector<double>& y) {
  std::map<double, std::pair<double, double>> sums;
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (std::isnan(y[k])) continue;
    sums[x[k]].first += y[k];
    ++sums[x[k]].second;
  }
  const bool has_gaps = std::ranges::any_of(y, [](double value) { return std::isnan(value); });
  Series line{has_gaps ? "mean of those with a value" : "mean", {}, {}, Series::Style::Line, {}, 1};
  for (const auto& [place, sum] : sums) {
    line.x.push_back(place);
    line.y.push_back(sum.first / sum.second);
  }
  return line;
}

std::vector<Panel> share_panels(const std::vector<Share>& shares) {
  std::vector<Panel> panels;
  for (const Share& each : shares) {
    if (each.point.empty()) continue;
    if (panels.empty() || panels.back().title != each.measure)
      panels.push_back({each.measure,
                        {each.point.back().first},
                        {"Share of runs in which it came true", false, 0, 1}});
    std::vector<std::string> others;
    for (const auto& [name, value] : std::span(each.point).first(each.point.size() - 1))
      others.push_back(name + " = " + short_text(value));
    std::vector<Series>& series = panels.back().series;
    const int colour = static_cast<int>(series.size() / 2);
    if (series.empty() || series.back().name != join(others)) {
      if (colour == Series::colours) continue;
      series.push_back(
          {others.empty() ? "95 % interval" : "", {}, {}, Series::Style::Band, {}, colour});
      series.push_back({join(others), {}, {}, Series::Style::LineAndPoints, {}, colour});
    }
    Series& band = series[series.size() - 2];
    for (Series* part : {&band, &series.back()}) part->x.push_back(each.point.back().second);
    band.y.push_back(each.lower);
    band.upper.push_back(each.upper);
    series.back().y.push_back(each.share);
  }
  for (Panel& panel : panels) panel.x.log = suits_log_axis(panel.series.front().x);
  return panels;
}

}  // namespace epistep
