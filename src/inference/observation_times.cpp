#include "inference/observation_times.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/table_times.hpp"
#include "stats/quantile.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// From the first of a month.
double days_of_month(double first) {
  double days = 28;
  while (days < 31 && !date_text(first + days).ends_with("-01")) ++days;
  return days;
}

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

}  // namespace

void Remarks::note(const std::string& text) {
  if (std::ranges::count(notes, text) == 0) notes.push_back(text);
}

void Remarks::warn(const std::string& text) {
  if (std::ranges::count(warnings, text) == 0) warnings.push_back(text);
}

std::string rows_text(std::size_t count) {
  return count == 1 ? "1 row is" : fmt::format("{} rows are", count);
}

std::vector<double> read_times(const Definition& model, const Data& data, Remarks& remarks) {
  const Data::Column& column = time_column(data);
  double first = HUGE_VAL;
  std::size_t missing = 0;
  for (const double time : column.values) {
    missing += std::isnan(time) ? 1 : 0;
    first = std::fmin(first, time);
  }
  if (missing == column.values.size())
    throw InputError(fmt::format("{}: no row has a time", data.name));
  if (missing > 0)
    remarks.note(
        fmt::format("{} left out for want of a time in '{}'", rows_text(missing), column.name));
  if (column.kind == Data::Column::Kind::Date && !model.start_date) {
    throw InputError(fmt::format(
        "{} has dates, and {} does not say when t = 0 is; add a line such as 'start {}'", data.name,
        model.source->name, date_text(first)));
  }
  return model_times(model, column, remarks.notes);
}

ObservationTimes::ObservationTimes(const Definition& model, const Data& data,
                                   const FitOptions& options, std::vector<ObservationRow> rows,
                                   bool counts)
    : all(std::move(rows)),
      from(options.run.from.value_or(model.span ? model.span->first : 0)),
      counts_(counts),
      day_(model.start_date ? 1 / model.days_per_unit() : 0),
      length_(options.counted_over) {
  if (length_ && !(*length_ > 0 && std::isfinite(*length_)))
    throw InputError(fmt::format("--counted-over must be positive, not {}", short_text(*length_)));
  if (!options.dated.empty() && options.dated != "start" && options.dated != "end")
    throw InputError(fmt::format("--dated is 'start' or 'end', not '{}'", options.dated));
  const Data::Column& column = time_column(data);
  dated_by_start_ = options.dated.empty()
                        ? column.holds_weeks || column.holds_months || names_a_start(column.name)
                        : options.dated == "start";
  if (column.holds_weeks && !length_) length_ = 7 / model.days_per_unit();

  std::ranges::stable_sort(all, {}, &ObservationRow::time);
  resolution =
      1e-10 * std::max({std::abs(all.front().time), std::abs(all.back().time), std::abs(from)});
  std::vector<ObservationRow> distinct;
  std::vector<double> gaps;
  for (ObservationRow& each : all) {
    const double gap = distinct.empty() ? HUGE_VAL : each.time - distinct.back().time;
    each.begin = each.end = each.time = gap > resolution ? each.time : distinct.back().time;
    if (gap <= resolution) continue;
    if (!distinct.empty()) gaps.push_back(gap);
    distinct.push_back(each);
  }
  spacing =
      gaps.empty() ? length_.value_or(std::abs(all.front().time - from)) : quantile(gaps, 0.5);
  if (counts) lay_intervals(data, distinct);
  auto same = distinct.begin();
  for (ObservationRow& each : all) {
    if (same->time != each.time) ++same;
    each.begin = same->begin;
    each.end = same->end;
  }
}

std::string ObservationTimes::keep_fitted(const Data& data, const FitOptions& options,
                                          Remarks& remarks, bool gaps_are_known) {
  const std::string extent =
      fmt::format("from t = {} to {}", short_text(all.front().time), short_text(all.back().time));
  std::erase_if(all, [&](const ObservationRow& each) {
    return each.time < options.since.value_or(-HUGE_VAL) - resolution ||
           each.time > options.run.until.value_or(HUGE_VAL) + resolution;
  });
  const std::size_t early =
      std::erase_if(all, [&](const ObservationRow& each) { return each.time < from - resolution; });
  if (early > 0)
    remarks.warn(fmt::format("{} before the model starts, at t = {}, and left out",
                             rows_text(early), short_text(from)));
  if (all.empty() || all.back().end <= from + resolution) {
    return fmt::format(
        "{} has no row to fit: its rows are {}, and the model starts at t = {}; check 'start', "
        "--since and --until",
        data.name, extent, short_text(from));
  }
  if (counts_) describe_intervals(remarks, gaps_are_known);
  return {};
}

void ObservationTimes::lay_intervals(const Data& data,
                                     std::vector<ObservationRow>& distinct) const {
  const Data::Column& column = time_column(data);
  const bool is_month = column.holds_months && dated_by_start_ && !length_ && spacing < 32 * day_;
  for (std::size_t k = 0; k < distinct.size(); ++k) {
    ObservationRow& each = distinct[k];
    const double length =
        is_month ? days_of_month(column.values[each.row]) * day_ : length_.value_or(spacing);
    if (dated_by_start_) {
      each.end = length_ || is_month || k + 1 == distinct.size() ? each.time + length
                                                                 : distinct[k + 1].time;
    } else {
      each.begin = length_ || k == 0 ? each.time - length : distinct[k - 1].time;
    }
    if (k == 0 || each.begin > distinct[k - 1].end + resolution) continue;
    // Allow a slight overlap: a length such as 1/52 for a week is meant to make the intervals
    // adjoin.
    if (each.begin < distinct[k - 1].end - 0.01 * length) {
      throw InputError(fmt::format(
          "{}: lines {} and {} are {} apart, so counts over {} would overlap; drop --counted-over",
          data.name, data.lines[distinct[k - 1].row], data.lines[each.row],
          short_text(each.time - distinct[k - 1].time), short_text(length)));
    }
    if (dated_by_start_) distinct[k - 1].end = each.begin;
    each.begin = distinct[k - 1].end;
  }
}

void ObservationTimes::describe_intervals(Remarks& remarks, bool gaps_are_known) const {
  remarks.note(
      fmt::format("each row counts {}; {}",
                  length_           ? fmt::format("an interval of {} that {} at its time",
                                                  short_text(*length_), dated_by_start_ ? "starts" : "ends")
                  : dated_by_start_ ? "from its own time to that of the next"
                                    : "from the time of the one before to its own",
                  dated_by_start_ ? "--dated end looks back" : "--dated start looks ahead"));
  std::size_t usual = 0;
  std::size_t long_ones = 0;
  for (const ObservationRow& each : all) {
    usual += std::abs((each.end - each.begin) / spacing - 1) < 0.12 ? 1 : 0;
    long_ones += each.end - each.begin > 1.9 * spacing ? 1 : 0;
  }
  if (gaps_are_known || length_ || long_ones == 0 || 4 * usual < 3 * all.size()) return;
  remarks.warn(fmt::format(
      "{} taken to count a gap of twice the usual {} or more; if reports are missing there, give "
      "--counted-over {}",
      rows_text(long_ones), short_text(spacing), short_text(spacing)));
}

double ObservationTimes::completion(const ObservationRow& row) const {
  if (!dated_by_start_) return row.time;
  const double end = counts_ ? row.end : day_ > 0 ? row.time + length_.value_or(spacing) : row.time;
  return std::max(row.time, end - day_);
}

std::vector<ObservationRow> ObservationTimes::continued(double until,
                                                        std::optional<double> every) const {
  const double step = every.value_or(spacing);
  const ObservationRow& last = all.back();
  if (std::abs(until - last.time) <= resolution)
    throw InputError(
        fmt::format("--forecast must go beyond the data, which reach t = {}, as \"+14\" does",
                    short_text(last.time)));
  if (until < last.time) {
    throw InputError(fmt::format(
        "--forecast takes the time to go up to, and the data already reach t = {}; for {} beyond "
        "them, write \"+{}\"",
        short_text(last.time), short_text(std::abs(until)), short_text(std::abs(until))));
  }
  const double count = std::max(1.0, std::floor((until - last.time + resolution) / step));
  if (!(step > 0 && count <= 1e4))
    throw InputError("a forecast has from 1 to 10,000 rows; check --forecast and --every");
  std::vector<ObservationRow> more;
  const double first = dated_by_start_ && last.end > last.time
                           ? std::max(last.end, last.time + step)
                           : last.time + step;
  for (int k = 0; k < static_cast<int>(count); ++k) {
    const double time = first + k * step;
    const double length = last.end > last.begin ? std::min(length_.value_or(step), step) : 0;
    more.push_back(dated_by_start_ ? ObservationRow{time, time, time + length}
                                   : ObservationRow{time, time - length, time});
  }
  return more;
}

std::vector<ObservationRow> ObservationTimes::totals(double until, double length) const {
  const double count = std::round(length / spacing);
  if (!(count >= 1 && count <= 1e3 && std::abs(length / spacing - count) < 0.01 * count))
    throw InputError(
        fmt::format("--sum-over must be from 1 to 1000 times the spacing of the data, which is {}, "
                    "and a whole multiple of it",
                    short_text(spacing)));
  if (length_ && std::abs(*length_ / spacing - 1) > 0.01)
    throw InputError(
        "--sum-over needs rows that count all the time between them, and --counted-over says "
        "otherwise");
  const std::vector<ObservationRow> parts = continued(until, length / count);
  const auto size = static_cast<std::size_t>(count);
  if (parts.size() < size)
    throw InputError("--forecast ends before one interval of --sum-over does");
  std::vector<ObservationRow> more;
  for (std::size_t last = size - 1; last < parts.size(); last += size) {
    const double end = parts[last].end;
    more.push_back({dated_by_start_ && counts_ ? end - length : end, end - length, end});
  }
  return more;
}

std::vector<ObservationRow> ObservationTimes::parts_of(const ObservationRow& later) const {
  const double length = later.end - later.begin;
  const double count = std::max(1.0, std::round(length / length_.value_or(spacing)));
  if (!(count > 1)) return {later};
  if (count > 1e3) throw InputError("--every spans more than 1,000 rows of the data");
  std::vector<ObservationRow> parts(static_cast<std::size_t>(count), later);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    parts[k].begin = later.begin + length * static_cast<double>(k) / count;
    parts[k].end = later.begin + length * static_cast<double>(k + 1) / count;
    parts[k].time = dated_by_start_ ? parts[k].begin : parts[k].end;
  }
  return parts;
}

}  // namespace epistep
