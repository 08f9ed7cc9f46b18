// The figures of scenarios and of sensitivity.
#include "report/charts/decision_plots.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "report/charts/bands.hpp"

namespace epistep {
namespace {

struct Bar {
  double value;
  double lower;
  double upper;
};

/// Each bar takes the part of its category's row from `bottom` to `top`. The first is uppermost.
void add_bars(const std::string& name, const std::vector<Bar>& bars, double bottom, double top,
              int colour, Panel& panel) {
  Series boxes{name, {}, {}, Series::Style::Bars, {}, colour};
  Series whiskers{"", {}, {}, Series::Style::Line, {}, -1};
  for (auto row = static_cast<double>(bars.size()); const auto& [value, lower, upper] : bars) {
    --row;
    boxes.x.push_back(value);
    boxes.y.push_back(row + bottom);
    boxes.upper.push_back(row + top);
    whiskers.x.insert(whiskers.x.end(), {lower, upper, std::nan("")});
    whiskers.y.insert(whiskers.y.end(), 3, row + (bottom + top) / 2);
  }
  panel.series.insert(panel.series.end(), {std::move(boxes), std::move(whiskers)});
}

Axis category_axis(const std::vector<std::string>& names) {
  return {.low = -0.5,
          .high = static_cast<double>(names.size()) - 0.5,
          .categories = {names.rbegin(), names.rend()}};
}

constexpr std::size_t levels_of_a_band = 5;

Panel curves_of(const Model& model, const ScenarioResult& result, std::size_t column,
                const std::vector<std::size_t>& scenarios, bool with_bands, bool log) {
  const std::size_t first = 1 + column * levels_of_a_band;
  const std::string& name = result.scenarios.at(0).bands.names.at(first);
  Panel panel{"", time_axis(model), {banded_name(name), log}};
  for (const std::size_t k : scenarios) {
    const std::vector<std::vector<double>>& own = result.scenarios[k].bands.columns;
    const int colour = static_cast<int>(k) - 1;
    if (with_bands)
      panel.series.push_back(
          {"", own[0], own.at(first), Series::Style::Band, own.at(first + 4), colour});
    panel.series.push_back(
        {result.scenarios[k].name, own[0], own.at(first + 2), Series::Style::Line, {}, colour});
  }
  return panel;
}

}  // namespace

Figure plot_scenarios_together(const Model& model, const ScenarioResult& result, bool log) {
  std::vector<std::size_t> all(result.scenarios.size());
  std::iota(all.begin(), all.end(), 0);
  Figure figure;
  for (std::size_t c = 0; c < result.scenarios.at(0).bands.names.size() / levels_of_a_band; ++c)
    figure.panels.push_back(
        curves_of(model, result, c, all, result.runs > 1 && all.size() <= 2, log));
  return figure;
}

Figure plot_scenarios_apart(const Model& model, const ScenarioResult& result, bool log) {
  Figure figure{{}, 2};
  if (result.runs == 1 || result.scenarios.size() <= 2) return figure;
  for (std::size_t c = 0; c < result.scenarios[0].bands.names.size() / levels_of_a_band; ++c) {
    double highest = 0;
    for (const Scenario& each : result.scenarios) {
      for (const double value : each.bands.columns.at((c + 1) * levels_of_a_band))
        highest = std::fmax(highest, value);
    }
    for (std::size_t k = 1; k < result.scenarios.size(); ++k) {
      Panel& panel = figure.panels.emplace_back(curves_of(model, result, c, {0, k}, true, log));
      panel.title = result.scenarios[k].name;
      if (highest > 0) panel.y.high = 1.03 * highest;
    }
  }
  return figure;
}

Figure plot_scenarios(const Model& model, const ScenarioResult& result, bool log) {
  Figure apart = plot_scenarios_apart(model, result, log);
  return apart.panels.empty() ? plot_scenarios_together(model, result, log) : std::move(apart);
}

Figure plot_differences(const ScenarioResult& result) {
  Figure figure;
  const Scenario& baseline = result.scenarios.at(0);
  for (std::size_t m = 0; m < baseline.measures.size() && result.scenarios.size() > 1; ++m) {
    std::vector<std::string> names;
    std::vector<Bar> bars;
    for (const Scenario& each : std::span(result.scenarios).subspan(1)) {
      const Summary& own = each.measures.at(m).difference;
      names.push_back(each.name);
      bars.push_back({own.median, own.lower, own.upper});
    }
    Panel panel{
        baseline.measures[m].name, {"Difference from " + baseline.name}, category_axis(names)};
    add_bars("", bars, -0.3, 0.3, 0, panel);
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure plot_sensitivity(const SensitivityResult& result) {
  constexpr std::size_t most_bars = 20;
  Figure figure;
  for (const MeasureSensitivity& measure : result.measures) {
    std::vector<SensitivityIndices> all = measure.parameters;
    if (all.empty() || std::isnan(all.front().total)) continue;
    std::ranges::stable_sort(all, std::greater(), &SensitivityIndices::total);
    all.resize(std::min(all.size(), most_bars));
    std::vector<std::string> names;
    std::array<std::vector<Bar>, 3> bars;
    for (const SensitivityIndices& each : all) {
      names.push_back(each.name);
      bars[0].push_back({each.first, each.first_lower, each.first_upper});
      bars[1].push_back({each.total, each.total_lower, each.total_upper});
      bars[2].push_back({each.prcc, each.prcc_lower, each.prcc_upper});
    }
    const std::string title =
        measure.name + (all.size() < measure.parameters.size() ? ": the 20 that matter most" : "");
    Panel sobol{title, {"Share of the variance"}, category_axis(names)};
    add_bars("first order", bars[0], 0, 0.35, 0, sobol);
    add_bars("total", bars[1], -0.35, 0, 1, sobol);
    Panel ranks{title, {"Partial rank correlation", false, -1, 1}, category_axis(names)};
    add_bars("", bars[2], -0.3, 0.3, 2, ranks);
    figure.panels.insert(figure.panels.end(), {std::move(sobol), std::move(ranks)});
  }
  return figure;
}

}  // namespace epistep
