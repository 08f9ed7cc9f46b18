// The `score` command: which value of the data each forecast is of.
#include <fmt/format.h>

#include <map>
#include <set>

#include "epistep/error.hpp"
#include "inference/observation_times.hpp"
#include "inference/scoring/hub_reader.hpp"
#include "inference/scoring/periods.hpp"
#include "inference/scoring/scores.hpp"
#include "inference/table_match.hpp"
#include "model/table_times.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

bool has_word(const std::string& text, std::initializer_list<std::string_view> words) {
  std::string spaced = folded(text);
  std::ranges::replace_if(spaced, [](char c) { return c == '_' || c == '-'; }, ' ');
  return std::ranges::any_of(split_list(spaced, ' '), [&](const std::string& word) {
    return std::ranges::count(words, word) > 0;
  });
}

class TargetData {
 public:
  TargetData(const Data& data, const ScoreOptions& options, const std::vector<Forecast>& forecasts)
      : data_(data),
        options_(options),
        time_(dates_of(data)),
        version_(column_among(data, {"as_of"})),
        target_(column_among(data, {"target", "target_variable"})) {
    if (options.sum_over && !(*options.sum_over >= 1 && *options.sum_over <= 1e4))
      throw InputError("--sum-over must be from 1 to 10000 days");
    std::map<std::string, std::set<std::string>> labels;
    for (const Forecast& each : forecasts) {
      targets_.insert(each.target);
      for (const auto& [name, label] : each.labels) labels[name].insert(label);
    }
    for (const auto& [name, values] : labels) {
      if (const Data::Column* const column = column_among(data, {name})) {
        if (column != &time_) by_.emplace(name, column);
      } else if (values.size() > 1 &&
                 !has_word(name, {"model", "scenario", "team", "date", "week", "epiweek"})) {
        unmatched_.push_back(name);
      }
    }
    const Data::Column* const type = column_among(data, {"output_type"});
    for (std::size_t row = 0; row < data.lines.size(); ++row) {
      if (type != nullptr && has_word(type->text[row], {"pmf", "cdf"})) continue;
      std::vector<std::string> key{target_ == nullptr ? "" : folded(target_->text[row])};
      for (const auto& [name, column] : by_) key.push_back(plain_label(column->text[row]));
      if (!std::isnan(time_.values[row])) rows_[key].push_back(row);
    }
  }

  /// For forecasts with the same target and labels.
  ObservedTarget observe(const std::vector<Forecast*>& forecasts, Remarks& remarks) const {
    const Forecast& first = *forecasts.front();
    const auto [column, is_total] = column_for(first);
    const SeriesPaths rows = series_of(first, *column, is_total, remarks);
    const bool is_weekly =
        has_word(first.target, {"wk", "week", "weekly"}) ||
        std::ranges::any_of(forecasts, [](const Forecast* each) {
          return each->horizon != 0 && each->time - each->origin == 7 * each->horizon;
        });
    const bool is_incidence = is_total || has_word(first.target, {"inc", "incidence", "incident"});
    const double length = options_.sum_over.value_or(
        is_weekly && is_incidence && rows.spacing == 1 ? 7 : rows.spacing);
    if (!options_.sum_over && is_weekly && rows.spacing == 1 && rows.ends.size() > 1)
      remarks.note(fmt::format("the data are daily, and '{}' is scored against {}", first.target,
                               is_incidence
                                   ? "their sum over each week"
                                   : "the last day of each week; --sum-over 7 takes the sum"));
    SeriesPaths paths = rows;
    paths.is_incidence = is_total || length != rows.spacing;
    return Periods{paths, length, is_weekly, 0.4}.observe(forecasts);
  }

 private:
  static const Data::Column& dates_of(const Data& data) {
    const Data::Column* const column =
        data.time_column ? &data.columns[*data.time_column]
                         : column_among(data, {"target_end_date", "date", "target_date"});
    if (column == nullptr || column->kind != Data::Column::Kind::Date)
      throw InputError(data.name + " needs a column of dates; name it with --time-column");
    return *column;
  }

  /// And whether it is a running total.
  std::pair<const Data::Column*, bool> column_for(const Forecast& forecast) const {
    std::string name = options_.observed.empty() ? forecast.target : options_.observed;
    if (options_.observed.empty() && name.starts_with("wk inc ")) name.erase(0, 7);
    const bool is_total = name.starts_with("diff(") && name.ends_with(')');
    if (is_total) name = name.substr(5, name.size() - 6);
    std::vector<std::string> others;
    for (const auto& [index, label] : forecast.labels) {
      if (std::ranges::count(unmatched_, index) > 0) others.push_back(label);
    }
    const Data::Column* column = nullptr;
    if (!others.empty()) {
      column = column_among(data_,
                            {name + "[" + join(others, ",") + "]", name + "_" + join(others, "_")});
      if (column == nullptr)
        throw InputError(
            fmt::format("the forecasts differ in '{0}', and {1} has no column '{0}' or '{2}'; give "
                        "the column of labels that name, or for a wide table give --observed NAME",
                        unmatched_.front(), data_.name, name + "[" + join(others, ",") + "]"));
    } else {
      column = options_.observed.empty() ? column_among(data_, {name}) : &data_[name];
    }
    const bool is_its_own = column != nullptr && options_.observed.empty();
    if (!is_its_own && target_ == nullptr && targets_.size() > 1)
      throw InputError(
          fmt::format("the forecasts are of several targets; choose with --target among '{}'",
                      join({targets_.begin(), targets_.end()}, "', '")));
    if (column == nullptr) column = column_among(data_, {"observation", "oracle_value", "value"});
    if (column == nullptr)
      throw InputError(fmt::format("say which column of {} holds '{}', with --observed COLUMN",
                                   data_.name, forecast.target));
    data_.numbers(*column);
    return {column, is_total};
  }

  /// For each day, the row of the latest version.
  std::map<double, std::size_t> rows_of(const Forecast& forecast,
                                        const Data::Column& column) const {
    std::vector<std::string> key{target_ == nullptr ? "" : folded(forecast.target)};
    for (const auto& [name, held] : by_) {
      for (const auto& [index, label] : forecast.labels) {
        if (index == name) key.push_back(plain_label(label));
      }
    }
    std::map<double, std::size_t> days;
    const auto found = rows_.find(key);
    if (found == rows_.end()) return days;
    for (const std::size_t row : found->second) {
      if (std::isnan(column.values[row])) continue;
      std::size_t& known = days.try_emplace(std::floor(time_.values[row]), row).first->second;
      const double newer =
          version_ == nullptr ? 0 : version_->values[row] - version_->values[known];
      if (newer > 0) known = row;
      if (newer < 0 || column.values[known] == column.values[row]) continue;
      throw InputError(fmt::format(
          "{}: lines {} and {} both have a value of '{}' for {}; choose rows with --where",
          data_.name, data_.lines[known], data_.lines[row], forecast.target, time_.text[row]));
    }
    return days;
  }

  SeriesPaths series_of(const Forecast& forecast, const Data::Column& column, bool is_total,
                        Remarks& remarks) const {
    SeriesPaths paths{.spacing = time_.holds_weeks ? 7.0 : 1.0};
    std::vector<double> gaps;
    double before = std::nan("");
    for (const auto& [day, row] : rows_of(forecast, column)) {
      if (!paths.ends.empty()) gaps.push_back(day - paths.ends.back());
      paths.lengths.push_back(gaps.empty() ? 1 : gaps.back());
      paths.ends.push_back(day);
      paths.observed.push_back(column.values[row] -
                               (is_total ? std::exchange(before, column.values[row]) : 0));
    }
    if (!gaps.empty()) paths.spacing = std::ranges::min(gaps);
    if (!is_total) std::ranges::fill(paths.lengths, paths.spacing);
    if (paths.spacing == 7 && (time_.holds_weeks || names_a_start(time_.name))) {
      remarks.note(
          fmt::format("each date in '{}' starts a week, which ends 6 days later", time_.name));
      for (double& end : paths.ends) end += 6;
    }
    return paths;
  }

  const Data& data_;
  const ScoreOptions& options_;
  const Data::Column& time_;
  const Data::Column* version_;
  const Data::Column* target_;
  std::set<std::string> targets_;
  std::map<std::string, const Data::Column*> by_;
  std::vector<std::string> unmatched_;  ///< Labels that tell forecasts apart, but no rows.
  std::map<std::vector<std::string>, std::vector<std::size_t>> rows_;
};

}  // namespace

ScoreResult score(const Data& forecasts, const Data& data, const ScoreOptions& options) {
  ScoreResult result;
  Remarks remarks;
  result.calendar.emplace();
  result.forecasts = read_hub(forecasts, options.target, remarks.notes);
  const TargetData truth(data, options, result.forecasts);
  std::map<std::pair<std::string, decltype(Forecast::labels)>, std::vector<Forecast*>> groups;
  for (Forecast& each : result.forecasts) groups[{each.target, each.labels}].push_back(&each);
  for (const auto& [key, own] : groups) result.observed.push_back(truth.observe(own, remarks));
  if (std::ranges::none_of(result.forecasts,
                           [](const Forecast& each) { return each.observed.has_value(); })) {
    const Forecast& first = result.forecasts.front();
    std::vector<std::string> task{"'" + first.target + "'"};
    for (const auto& [name, label] : first.labels)
      task.push_back(fmt::format("{} {}", name, label));
    throw InputError(fmt::format(
        "no forecast has its value in {}; the first is of {}, for {}; check its labels, and that "
        "the data's weeks end on that weekday",
        data.name, join(task), date_text(first.time)));
  }
  result.notes = std::move(remarks.notes);
  add_scores(result);
  return result;
}

}  // namespace epistep
