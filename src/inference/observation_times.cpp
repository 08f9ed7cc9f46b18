#include "inference/observation_times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "model/internals.hpp"
#include "stats/quantile.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

const Data::Column& time_column(const Data& data) {
  if (data.time_column) return data.columns[*data.time_column];
  std::vector<std::string> names;
  for (const Data::Column& column : data.columns) {
    if (column.kind != Data::Column::Kind::Text) names.push_back(column.name);
  }
  throw InputError(
      fmt::format("{}: it is not clear which column holds the time; name it with "
                  "--time-column{}",
                  data.name, names.empty() ? "" : ", from: " + join(names)));
}

[[noreturn]] void refuse_repeat(const Data& data, std::size_t first, std::size_t second) {
  std::string remedy = "keep one row for each time";
  for (const Data::Column& column : data.columns) {
    if (column.kind != Data::Column::Kind::Text || column.text[first] == column.text[second])
      continue;
    remedy = fmt::format("choose rows with --where, as in --where \"{}={}\"", column.name,
                         column.text[first]);
    break;
  }
  throw InputError(fmt::format("{}: lines {} and {} have the same time, {}; {}", data.name,
                               data.lines[first], data.lines[second], time_column(data).text[first],
                               remedy));
}

std::string rows_text(std::size_t count) {
  return count == 1 ? "1 row is" : fmt::format("{} rows are", count);
}

}  // namespace

ObservationTimes::ObservationTimes(const Model& model, const Data& data, const FitOptions& options,
                                   bool counts)
    : length_(options.counted_over) {
  const Definition& definition = model.internals().definition;
  from = options.run.from.value_or(definition.span ? definition.span->first : 0);
  if (length_ && !(*length_ > 0 && std::isfinite(*length_)))
    throw InputError(fmt::format("--counted-over must be positive, not {}", short_text(*length_)));
  if (!options.dated.empty() && options.dated != "start" && options.dated != "end")
    throw InputError(fmt::format("--dated is 'start' or 'end', not '{}'", options.dated));
  const bool is_weekly = time_column(data).holds_weeks;
  dated_by_start_ = options.dated.empty() ? is_weekly : options.dated == "start";
  if (is_weekly && !length_) length_ = 7 / definition.days_per_unit();
  read_times(model, data);
  lay_intervals(data, counts);

  const std::string extent =
      fmt::format("from t = {} to {}", short_text(all.front().time), short_text(all.back().time));
  std::erase_if(all, [&](const ObservationTime& each) {
    return each.time < options.since.value_or(-HUGE_VAL) - resolution ||
           each.time > options.run.until.value_or(HUGE_VAL) + resolution;
  });
  const std::size_t early = std::erase_if(
      all, [&](const ObservationTime& each) { return each.time < from - resolution; });
  if (early > 0) {
    warnings.push_back(fmt::format("{} before the model starts, at t = {}, and left out",
                                   rows_text(early), short_text(from)));
  }
  if (all.empty() || all.back().end <= from + resolution) {
    throw InputError(fmt::format(
        "{} has no row to fit: its rows are {}, and the model starts at t = {}; check 'start', "
        "--since and --until",
        data.name, extent, short_text(from)));
  }
  if (counts) describe_intervals();
}

void ObservationTimes::read_times(const Model& model, const Data& data) {
  const Data::Column& column = time_column(data);
  const std::optional<Calendar> calendar = model.calendar();
  const bool is_dated = column.kind == Data::Column::Kind::Date;
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    if (!std::isnan(column.values[row])) all.push_back({.time = column.values[row], .row = row});
  }
  if (all.empty()) throw InputError(fmt::format("{}: no row has a time", data.name));
  if (all.size() < column.values.size()) {
    notes.push_back(fmt::format("{} left out for want of a time in '{}'",
                                rows_text(column.values.size() - all.size()), column.name));
  }
  std::ranges::stable_sort(all, {}, &ObservationTime::time);
  if (is_dated && !calendar) {
    throw InputError(fmt::format(
        "{} has dates, and {} does not say when t = 0 is; add a line such as 'start {}'", data.name,
        model.name(), date_text(all.front().time)));
  }
  for (ObservationTime& each : all) {
    if (is_dated) each.time = (each.time - calendar->start) / calendar->days_per_unit;
  }
  resolution =
      1e-10 * std::max({std::abs(all.front().time), std::abs(all.back().time), std::abs(from)});
  std::vector<double> gaps;
  for (std::size_t k = 1; k < all.size(); ++k) {
    gaps.push_back(all[k].time - all[k - 1].time);
    if (gaps.back() <= resolution) refuse_repeat(data, all[k - 1].row, all[k].row);
  }
  spacing =
      gaps.empty() ? length_.value_or(std::abs(all.front().time - from)) : quantile(gaps, 0.5);
}

void ObservationTimes::lay_intervals(const Data& data, bool counts) {
  for (std::size_t k = 0; k < all.size(); ++k) {
    ObservationTime& each = all[k];
    each.begin = each.end = each.time;
    if (!counts) continue;
    const double length = length_.value_or(spacing);
    if (dated_by_start_) {
      each.end = length_ || k + 1 == all.size() ? each.time + length : all[k + 1].time;
    } else {
      each.begin = length_ || k == 0 ? each.time - length : all[k - 1].time;
    }
    if (k == 0 || each.begin > all[k - 1].end + resolution) continue;
    // Allow a slight overlap: a length such as 1/52 for a week is meant to make the intervals
    // adjoin.
    if (each.begin < all[k - 1].end - 0.01 * length) {
      throw InputError(fmt::format(
          "{}: lines {} and {} are {} apart, so counts over {} would overlap; drop --counted-over",
          data.name, data.lines[all[k - 1].row], data.lines[each.row],
          short_text(each.time - all[k - 1].time), short_text(length)));
    }
    if (dated_by_start_) all[k - 1].end = each.begin;
    each.begin = all[k - 1].end;
  }
}

void ObservationTimes::describe_intervals() {
  notes.push_back(
      fmt::format("each row counts {}; {}",
                  length_           ? fmt::format("an interval of {} that {} at its time",
                                                  short_text(*length_), dated_by_start_ ? "starts" : "ends")
                  : dated_by_start_ ? "from its own time to that of the next"
                                    : "from the time of the one before to its own",
                  dated_by_start_ ? "--dated end looks back" : "--dated start looks ahead"));
  std::size_t usual = 0;
  std::size_t long_ones = 0;
  for (const ObservationTime& each : all) {
    usual += std::abs((each.end - each.begin) / spacing - 1) < 0.12 ? 1 : 0;
    long_ones += each.end - each.begin > 1.9 * spacing ? 1 : 0;
  }
  if (length_ || long_ones == 0 || 4 * usual < 3 * all.size()) return;
  warnings.push_back(fmt::format(
      "{} taken to count a gap of twice the usual {} or more; if reports are missing there, give "
      "--counted-over {}",
      rows_text(long_ones), short_text(spacing), short_text(spacing)));
}

std::vector<ObservationTime> ObservationTimes::continued(double until,
                                                         std::optional<double> every) const {
  const double step = every.value_or(spacing);
  const ObservationTime& last = all.back();
  if (until <= last.time + resolution) {
    throw InputError(fmt::format(
        "--forecast takes the time to go up to, and the data already reach t = {}; for {} beyond "
        "them, write \"+{}\"",
        short_text(last.time), short_text(std::abs(until)), short_text(std::abs(until))));
  }
  const double count = std::max(1.0, std::floor((until - last.time + resolution) / step));
  if (!(step > 0 && count <= 1e4))
    throw InputError("a forecast has from 1 to 10,000 rows; check --forecast and --every");
  std::vector<ObservationTime> more;
  const double first = dated_by_start_ && last.end > last.time
                           ? std::max(last.end, last.time + step)
                           : last.time + step;
  for (int k = 0; k < static_cast<int>(count); ++k) {
    const double time = first + k * step;
    const double length = last.end > last.begin ? std::min(length_.value_or(step), step) : 0;
    more.push_back(dated_by_start_ ? ObservationTime{time, time, time + length}
                                   : ObservationTime{time, time - length, time});
  }
  return more;
}

}  // namespace epistep
