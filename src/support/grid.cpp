#include "support/grid.hpp"

#include <cmath>
#include <optional>

namespace epistep {
namespace {

/// The power of ten that makes both numbers whole, if a small one does.
std::optional<double> common_scale(double a, double b) {
  double scale = 1;
  const auto is_whole = [&](double x) {
    return std::abs(x * scale) < 1e13 && std::round(x * scale) / scale == x;
  };
  for (int digits = 0; digits <= 22; ++digits, scale *= 10) {
    if (is_whole(a) && is_whole(b)) return scale;
  }
  return {};
}

}  // namespace

Grid Grid::with_spacing(double first, double spacing) {
  if (const auto scale = common_scale(first, spacing)) {
    return {std::round(first * *scale), std::round(spacing * *scale), *scale};
  }
  // Such as 1/52, of which 52 must make exactly 1.
  const double parts = std::round(1 / spacing);
  if (parts > 0 && 1 / parts == spacing && std::round(first) == first) {
    return {first * parts, 1, parts};
  }
  return {first, spacing, 1};
}

Grid Grid::between(double first, double last, std::size_t intervals) {
  const auto parts = static_cast<double>(intervals);
  if (intervals == 0) return {first, 0, 1};
  const auto scale = common_scale(first, last);
  if (!scale) return {first, last / parts - first / parts, 1};
  const double low = std::round(first * *scale);
  return {low * parts, std::round(last * *scale) - low, *scale * parts};
}

double round_spacing(double least) {
  const double exponent = std::floor(std::log10(least));
  const auto scaled = [&](double digit) {
    return exponent < 0 ? digit / std::pow(10, -exponent) : digit * std::pow(10, exponent);
  };
  for (const double digit : {1, 2, 5}) {
    if (scaled(digit) >= least * (1 - 1e-12)) return scaled(digit);
  }
  return scaled(10);
}

}  // namespace epistep
