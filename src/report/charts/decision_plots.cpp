// The figures of scenarios and of sensitivity.
#include "report/charts/decision_plots.hpp"

#include <algorithm>
#include <cmath>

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

}  // namespace

Figure plot_scenarios(const Model& model, const ScenarioResult& result, bool log) {
  constexpr std::size_t levels = 5;
  Figure figure;
  const std::vector<std::string>& names = result.scenarios.at(0).bands.names;
  for (std::size_t first = 1; first < names.size(); first += levels) {
    Panel panel{"", time_axis(model), {names[first].substr(0, names[first].rfind("_q")), log}};
    for (int place = 0; const Scenario& each : result.scenarios) {
      const std::vector<std::vector<double>>& own = each.bands.columns;
      const int colour = place++ - 1;
      if (result.runs > 1)
        panel.series.push_back(
            {"", own[0], own.at(first), Series::Style::Band, own.at(first + 4), colour});
      panel.series.push_back(
          {each.name, own[0], own.at(first + 2), Series::Style::Line, {}, colour});
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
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
