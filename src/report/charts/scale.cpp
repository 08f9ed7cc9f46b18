#include "report/charts/scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/calendar.hpp"
#include "support/grid.hpp"

namespace epistep {
namespace {

/// Differences of numbers beyond this could overflow.
constexpr double farthest = 1e300;

std::string with_minus(std::string text) {
  return text.starts_with('-') ? text.replace(0, 1, "−") : text;
}

Scale::Tick plain_tick(double value, double spacing, double largest) {
  if (value == 0) return {0, "0"};
  const int last_digit = static_cast<int>(std::floor(std::log10(spacing) + 1e-9));
  const int first_digit = static_cast<int>(std::floor(std::log10(largest)));
  if (first_digit >= -3 && first_digit < 6) {
    return {value, with_minus(fmt::format("{:.{}f}", value, std::max(0, -last_digit)))};
  }
  const double mantissa = value / std::pow(10.0, first_digit);
  return {value,
          with_minus(fmt::format("{:.{}f}×10", mantissa, std::max(0, first_digit - last_digit))),
          with_minus(std::to_string(first_digit))};
}

}  // namespace

bool suits_log_axis(std::vector<double> values) {
  std::ranges::sort(values);
  return values.size() > 2 && values.front() > 0 && values.back() >= 20 * values.front() &&
         values[(values.size() - 1) / 2] < 0.25 * values.back();
}

Scale::Scale(const Axis& axis, const std::vector<const std::vector<double>*>& data, bool snug)
    : log_(axis.log), low_(farthest), high_(-farthest) {
  for (const std::vector<double>* values : data) {
    for (const double value : *values) {
      if (!shows(value)) continue;
      low_ = std::min(low_, value);
      high_ = std::max(high_, value);
    }
  }
  if (low_ > high_) low_ = high_ = 1;
  if (axis.low && shows(*axis.low)) low_ = *axis.low;
  if (axis.high && shows(*axis.high)) high_ = *axis.high;
  if (log_) {
    divide_by_decades(axis);
  } else {
    divide_evenly(axis, snug);
    if (axis.calendar) divide_by_dates(*axis.calendar);
  }
}

bool Scale::shows(double value) const {
  return std::abs(value) <= farthest && (!log_ || value > 0);
}

double Scale::share(double value) const {
  return ((log_ ? std::log10(value) : value) - low_) / (high_ - low_);
}

void Scale::divide_evenly(const Axis& axis, bool snug) {
  // Sizes are easiest to judge from zero, unless that would flatten them.
  if (!snug && !axis.low && low_ > 0 && low_ < high_ / 2) low_ = 0;
  if (high_ - low_ <= 1e-9 * std::abs(high_) + 1e-290) {
    const double room = std::abs(high_) > 1e-280 ? std::abs(high_) / 10 : 1;
    high_ = low_ + room;
    if (low_ != 0) low_ -= room;
  }
  const double spacing = round_spacing((high_ - low_) / 8);
  if (!snug && !axis.low) low_ = std::floor(low_ / spacing + 1e-9) * spacing;
  if (!snug && !axis.high) high_ = std::ceil(high_ / spacing - 1e-9) * spacing;
  const double first = std::ceil(low_ / spacing - 1e-9);
  for (int k = 0; first + k <= high_ / spacing + 1e-9; ++k) {
    ticks_.push_back(plain_tick((first + k) * spacing, spacing, std::max(-low_, high_)));
  }
}

/// Over less than a few days, or more than a few centuries, the numbers stay.
void Scale::divide_by_dates(const Calendar& calendar) {
  const double first = calendar.start + low_ * calendar.days_per_unit;
  const double last = calendar.start + high_ * calendar.days_per_unit;
  if (last - first < 3 || last - first > 1e5 || first < -3e5 || last > 2e6) return;
  ticks_.clear();
  has_dates_ = true;
  const auto add = [&](double day, std::size_t characters) {
    if (day >= first - 1e-6 && day <= last + 1e-6)
      ticks_.push_back(
          {(day - calendar.start) / calendar.days_per_unit, date_text(day).substr(0, characters)});
  };
  if (last - first < 80) {
    const int spacing = static_cast<int>(std::ceil((last - first) / 5.5));
    for (int k = 0; k < 6; ++k) add(std::ceil(first - 1e-6) + k * spacing, 10);
    return;
  }
  constexpr std::array spacings{1, 2, 3, 6, 12, 24, 60, 120, 240, 600};
  const int months = *std::ranges::lower_bound(spacings, (last - first) / 30.4 / 8);
  const int from = 12 * std::stoi(date_text(first)) / months * months;
  for (int month = from; month < from + 12 + 10 * months; month += months)
    add(day_number(month / 12, month % 12 + 1, 1).value_or(HUGE_VAL), months < 12 ? 7 : 4);
}

void Scale::divide_by_decades(const Axis& axis) {
  low_ = axis.low ? std::log10(low_) : std::floor(std::log10(low_) + 1e-9);
  high_ = axis.high ? std::log10(high_) : std::ceil(std::log10(high_) - 1e-9);
  high_ = std::max(high_, low_ + 1);
  const int stride = static_cast<int>(round_spacing(std::max(1.0, (high_ - low_) / 8)));
  for (int power = static_cast<int>(std::ceil(low_ / stride)) * stride; power <= high_;
       power += stride) {
    if (power >= -307)
      ticks_.push_back({std::pow(10.0, power), "10", with_minus(std::to_string(power))});
  }
}

}  // namespace epistep
