// Past forecasts over the data, and their calibration.
#include <algorithm>
#include <cmath>
#include <map>

#include "epistep/plots.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

double quantile_at(const Forecast& forecast, double level) {
  const auto found = std::ranges::lower_bound(forecast.levels, level - 1e-9);
  return found != forecast.levels.end() && *found < level + 1e-9
             ? forecast.quantiles.at(found - forecast.levels.begin())
             : std::nan("");
}

/// Those of as many origins as can be drawn side by side, with a null between two origins.
std::vector<const Forecast*> forecasts_to_draw(const ScoreResult& result,
                                               const ObservedTarget& target) {
  std::map<double, std::map<double, const Forecast*>> origins;
  for (const Forecast& each : result.forecasts) {
    if (each.target == target.target && each.labels == target.labels)
      origins[std::isnan(each.origin) ? each.time : each.origin][each.time] = &each;
  }
  std::vector<const Forecast*> chosen;
  double reached = -HUGE_VAL;
  for (const auto& [origin, times] : origins) {
    if (times.begin()->first <= reached) continue;
    reached = times.rbegin()->first;
    // Forecasts of one horizon make one band.
    if (times.size() > 1 && !chosen.empty()) chosen.push_back(nullptr);
    for (const auto& [time, each] : times) chosen.push_back(each);
  }
  return chosen;
}

Panel forecast_panel(const ScoreResult& result, const ObservedTarget& target, bool log) {
  const std::vector<const Forecast*> forecasts = forecasts_to_draw(result, target);
  std::vector<double> times;
  for (const Forecast* each : forecasts)
    times.push_back(each == nullptr ? std::nan("") : each->time);
  const auto at = [&](double level) {
    std::vector<double> values;
    for (const Forecast* each : forecasts)
      values.push_back(each == nullptr ? std::nan("") : quantile_at(*each, level));
    return values;
  };
  std::vector<std::string> labels;
  for (const auto& [name, label] : target.labels) labels.push_back(label);
  Panel panel{join(labels), {.label = "Time", .calendar = result.calendar}, {target.target, log}};
  const bool has_95 = !std::isnan(at(0.025).front());
  panel.series = {{has_95 ? "95 % interval" : "90 % interval", times, at(has_95 ? 0.025 : 0.05),
                   Series::Style::Band, at(has_95 ? 0.975 : 0.95), 0},
                  {"50 % interval", times, at(0.25), Series::Style::Band, at(0.75), 0},
                  {"median", times, at(0.5), Series::Style::Line, {}, 0}};
  std::erase_if(panel.series, [](const Series& each) { return std::isnan(each.y.front()); });
  Series observed{"observed", {}, {}, Series::Style::Points, {}, -1};
  const double span = times.back() - times.front();
  for (std::size_t k = 0; k < target.time.size(); ++k) {
    if (target.time[k] < times.front() - 2 * span || target.time[k] > times.back() + span) continue;
    observed.x.push_back(target.time[k]);
    observed.y.push_back(target.value[k]);
  }
  // One wide interval would flatten all else.
  const double room = observed.y.empty() ? 0 : 2.5 * std::ranges::max(observed.y);
  if (!log && room > 0 &&
      std::ranges::any_of(at(has_95 ? 0.975 : 0.95), [&](double each) { return each > room; })) {
    panel.y.high = room;
    panel.title =
        (labels.empty() ? target.target : panel.title) + " (some intervals go beyond the axis)";
  }
  panel.series.push_back(std::move(observed));
  return panel;
}

Panel calibration_panel(const ScoreResult& result) {
  Panel panel{"Calibration",
              {"Level of the central interval", false, 0, 1},
              {"Share of values within it", false, 0, 1}};
  panel.series.push_back({"as claimed", {0, 1}, {0, 1}, Series::Style::Dashed, {}, -1});
  const auto add = [&](const std::string& name, const Score& score) {
    Series line{
        name, {}, {}, Series::Style::LineAndPoints, {}, static_cast<int>(panel.series.size()) - 1};
    for (const auto& [level, share] : score.coverage) {
      line.x.push_back(parse_number(level).value_or(0));
      line.y.push_back(share);
    }
    panel.series.push_back(std::move(line));
  };
  if (result.horizons.empty() || result.horizons.size() > Series::colours) {
    add("all horizons", result);
    return panel;
  }
  for (const Score& each : result.horizons) add("horizon " + each.name, each);
  return panel;
}

}  // namespace

Figure plot_scores(const ScoreResult& result, bool log) {
  constexpr std::size_t most_targets = 11;
  Figure figure;
  for (const ObservedTarget& each : result.observed) {
    if (figure.panels.size() < most_targets && !each.time.empty())
      figure.panels.push_back(forecast_panel(result, each, log));
  }
  figure.panels.push_back(calibration_panel(result));
  return figure;
}

}  // namespace epistep
