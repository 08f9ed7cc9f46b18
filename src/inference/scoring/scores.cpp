#include "inference/scoring/scores.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "epistep/error.hpp"
#include "support/text.hpp"
#include "table/data_rows.hpp"

namespace epistep {
namespace {

std::optional<std::size_t> place_of_level(const std::vector<double>& levels, double level) {
  const auto found = std::ranges::lower_bound(levels, level - 1e-9);
  return found != levels.end() && *found < level + 1e-9
             ? std::optional<std::size_t>(found - levels.begin())
             : std::nullopt;
}

/// Their equation (1), with the weight alpha / 2 for each interval and 1 / 2 for the median.
struct IntervalScore {
  IntervalScore(const std::vector<double>& levels, const std::vector<double>& quantiles, double y) {
    double weights = 0;
    for (std::size_t k = 0; k < levels.size() && levels[k] < 0.5 + 1e-9; ++k) {
      const std::optional<std::size_t> other = place_of_level(levels, 1 - levels[k]);
      if (!other) continue;
      const double low = quantiles[k];
      const double high = quantiles[*other];
      const double weight = *other == k ? 0.5 : 1;
      weights += weight;
      dispersion += levels[k] * (high - low);
      over += weight * std::max(low - y, 0.0);
      under += weight * std::max(y - high, 0.0);
      if (*other != k) covers[std::round(1e8 * (1 - 2 * levels[k])) / 1e8] = low <= y && y <= high;
    }
    used = static_cast<std::size_t>(2 * weights);
    for (double* const part : {&dispersion, &over, &under}) *part /= weights;
  }

  double wis() const { return dispersion + under + over; }

  double dispersion = 0;
  double under = 0;
  double over = 0;
  std::map<double, bool> covers;
  std::size_t used = 0;  ///< Of the levels.
};

class ScoreSums {
 public:
  void add(const IntervalScore& own, std::optional<double> baseline) {
    ++sums_.count;
    sums_.dispersion += own.dispersion;
    sums_.underprediction += own.under;
    sums_.overprediction += own.over;
    for (const auto& [level, covers] : own.covers) {
      coverage_[level].first += covers ? 1 : 0;
      ++coverage_[level].second;
    }
    if (!baseline) return;
    compared_ += own.wis();
    baseline_ = baseline_.value_or(0) + *baseline;
  }

  Score means(std::string name) const {
    Score result = sums_;
    result.name = std::move(name);
    for (double* const part : {&result.dispersion, &result.underprediction, &result.overprediction})
      result.wis += * part /= static_cast<double>(result.count);
    for (const auto& [level, counts] : coverage_)
      result.coverage.emplace_back(exact_text(level), counts.first / counts.second);
    if (baseline_) result.relative_wis = compared_ / *baseline_;
    return result;
  }

 private:
  Score sums_;
  std::map<double, std::pair<double, double>> coverage_;
  double compared_ = 0;
  std::optional<double> baseline_;
};

struct TargetSums {
  void add(double horizon, const IntervalScore& own, std::optional<double> baseline) {
    all.add(own, baseline);
    if (!std::isnan(horizon)) horizons[horizon].add(own, baseline);
  }
  TargetScore means(std::string name) const {
    TargetScore result{all.means(std::move(name))};
    for (const auto& [horizon, sums] : horizons)
      result.horizons.push_back(sums.means(exact_text(horizon)));
    return result;
  }

  ScoreSums all;
  std::map<double, ScoreSums> horizons;
};

void add_row(const Forecast& each, const IntervalScore& own, std::optional<double> baseline,
             const std::optional<Calendar>& calendar, DataRows& rows) {
  rows.begin_row();
  const auto moment = [&](const char* as_date, const char* as_time, double time) {
    calendar ? rows.date(as_date, calendar->start + time * calendar->days_per_unit)
             : rows.number(as_time, time);
  };
  moment("reference_date", "origin", each.origin);
  rows.text("target", each.target);
  rows.number("horizon", each.horizon);
  moment("target_end_date", "time", each.time);
  for (const auto& [name, label] : each.labels) rows.text(name, label);
  rows.number("observed", each.observed.value());
  for (const double level : {0.025, 0.25, 0.5, 0.75, 0.975}) {
    if (const auto place = place_of_level(each.levels, level))
      rows.number("q" + exact_text(level), each.quantiles[*place]);
  }
  rows.number("wis", own.wis());
  rows.number("dispersion", own.dispersion);
  rows.number("underprediction", own.under);
  rows.number("overprediction", own.over);
  if (baseline) rows.number("baseline_wis", *baseline);
}

/// A table with several teams' forecasts has a score for each.
std::string group_of(const Forecast& each) {
  for (const auto& [name, label] : each.labels) {
    if (name == "model_id") return label + ": " + each.target;
  }
  return each.target;
}

}  // namespace

void add_scores(ScoreResult& result) {
  TargetSums all;
  std::vector<std::string> order;
  std::map<std::string, TargetSums> targets;
  DataRows rows("scores");
  std::size_t unobserved = 0;
  bool has_unpaired = false;
  std::map<std::string, std::map<std::string, std::size_t>> counts;  // By target and group.
  for (const Forecast& each : result.forecasts) {
    unobserved += each.observed ? 0 : 1;
    if (!each.observed) continue;
    const IntervalScore own(each.levels, each.quantiles, *each.observed);
    if (own.used == 0)
      throw InputError(fmt::format(
          "the levels of '{}' have no median and no central interval, such as 0.05 and 0.95",
          each.target));
    has_unpaired |= own.used < each.levels.size();
    std::optional<double> baseline;
    if (!each.baseline.empty())
      baseline = IntervalScore(each.levels, each.baseline, *each.observed).wis();
    if (!targets.contains(group_of(each))) order.push_back(group_of(each));
    ++counts[each.target][group_of(each)];
    all.add(each.horizon, own, baseline);
    targets[group_of(each)].add(each.horizon, own, baseline);
    add_row(each, own, baseline, result.calendar, rows);
  }
  static_cast<TargetScore&>(result) = all.means("");
  for (const std::string& name : order) result.targets.push_back(targets[name].means(name));
  result.table = std::move(rows).finish();
  for (const auto& [target, own] : counts) {
    if (std::ranges::any_of(
            own, [first = own.begin()->second](const auto& each) { return each.second != first; }))
      result.warnings.push_back(fmt::format(
          "the models have different forecasts of '{}', so their mean scores cannot be compared",
          target));
  }
  if (has_unpaired)
    result.warnings.emplace_back("levels that are no end of a central interval are left out");
  if (unobserved > 0)
    result.notes.push_back(
        fmt::format("{} of {} forecasts have no observed value, and are not scored", unobserved,
                    result.forecasts.size()));
}

}  // namespace epistep
