#include "inference/optimize/noisy_profile.hpp"

#include <algorithm>

namespace epistep {
namespace {

/// Of chi-squared with one degree of freedom.
constexpr double chi_squared_95 = 3.841458820694124;

/// A quadratic about one place, by least squares with tricube weights (Cleveland 1979).
class LocalQuadratic {
 public:
  LocalQuadratic(const std::vector<double>& x, const std::vector<double>& y, double at) {
    std::vector<double> distances;
    for (const double each : x) distances.push_back(std::abs(each - at));
    std::ranges::sort(distances);
    const std::size_t near = std::min(x.size(), std::max<std::size_t>(6, 3 * x.size() / 4));
    const double reach = 1.2 * distances[near - 1] + 1e-12;
    std::vector<double> moments(3);
    for (std::size_t k = 0; k < x.size(); ++k) {
      const double u = (x[k] - at) / reach;
      const double weight = std::pow(std::max(0.0, 1 - std::pow(std::abs(u), 3)), 3);
      const std::vector<double>& row = rows_.emplace_back(std::vector{1.0, u, u * u});
      weights_.push_back(weight);
      for (std::size_t i = 0; i < 3; ++i) {
        moments[i] += weight * row[i] * y[k];
        for (std::size_t j = 0; j < 3; ++j) normal_(i, j) += weight * row[i] * row[j];
      }
    }
    coefficients_ = least_squares(normal_, moments);
  }

  double value() const { return coefficients_[0]; }
  double curvature() const { return -coefficients_[2]; }
  /// How coefficient i moves with each value.
  std::vector<double> influences(std::size_t i) const {
    std::vector<double> unit(3);
    unit[i] = 1;
    const std::vector<double> column = least_squares(normal_, unit);
    std::vector<double> all;
    for (std::size_t k = 0; k < rows_.size(); ++k)
      all.push_back(weights_[k] * dot(column, rows_[k]));
    return all;
  }

 private:
  std::vector<std::vector<double>> rows_;
  std::vector<double> weights_;
  Matrix normal_ = Matrix(3);
  std::vector<double> coefficients_;
};

}  // namespace

std::vector<NoisyPoint> walk_profile(const NoisyPoint& estimate, const ProfileWalk& walk) {
  constexpr std::size_t wanted = 6;
  const double far = 3.5 + 3 * walk.noise;
  const double side = std::copysign(1.0, walk.first_step);
  std::vector<NoisyPoint> inside{walk.solve(0, estimate)};
  std::optional<NoisyPoint> beyond;  // The nearest that is too far down to be of use.
  double highest = inside.front().value;
  double step = std::abs(walk.first_step);
  for (int tries = 0; tries < 24 && side * inside.back().position < walk.limit; ++tries) {
    const double reached = side * inside.back().position;
    if (beyond) step = std::min(step, (side * beyond->position - reached) / 2);
    NoisyPoint next = walk.solve(side * std::min(reached + step, walk.limit), inside.back());
    const double drop = (highest = std::max(highest, next.value)) - next.value;
    if (!(drop < 2 * far)) {
      step *= std::isfinite(drop) ? std::sqrt(far / drop) / 2 : 0.5;
      beyond = std::move(next);
      continue;
    }
    inside.push_back(std::move(next));
    if (drop > far) break;
    // On a parabola, the root of the drop grows evenly.
    step = std::clamp(side * inside.back().position * std::sqrt(far / std::max(drop, 1e-9)) / 4,
                      step / 2, 2 * step);
  }
  while (inside.size() < wanted && inside.size() > 1) {
    std::size_t widest = 1;
    const auto gap = [&](std::size_t k) {
      return std::abs(inside[k].position - inside[k - 1].position);
    };
    for (std::size_t k = 2; k < inside.size(); ++k) widest = gap(k) > gap(widest) ? k : widest;
    NoisyPoint between =
        walk.solve(inside[widest].position - side * gap(widest) / 2, inside[widest - 1]);
    inside.insert(inside.begin() + static_cast<std::ptrdiff_t>(widest), std::move(between));
  }
  if (beyond) inside.push_back(*std::move(beyond));
  return inside;
}

SmoothedProfile::SmoothedProfile(std::vector<NoisyPoint> of_points) : points(std::move(of_points)) {
  std::ranges::stable_sort(points, {}, &NoisyPoint::position);
  const double highest = std::ranges::max(points, {}, &NoisyPoint::value).value;
  // A point that is far below ends the interval on its side, whatever the curve does.
  ends = {ProfileEnd{points.front().position, true}, {points.back().position, true}};
  std::vector<double> drops;
  for (const NoisyPoint& each : points) drops.push_back(highest - each.value);
  std::ranges::sort(drops);
  const double lowest = highest - std::max(10.0, 3 * drops[drops.size() / 2]);
  const auto is_far_below = [&](const NoisyPoint& each) { return !(each.value > lowest); };
  if (is_far_below(points.front())) ends[0].is_open = false;
  if (is_far_below(points.back())) ends[1].is_open = false;
  std::erase_if(points, is_far_below);
  if (points.empty()) return;

  // Far from the estimate, where the points spread out, the scale is logarithmic.
  const double below = -points.front().position;
  const double above = points.back().position;
  const double scale = std::max(3 * std::min(below, above), std::max(below, above) / 8) + 1e-300;
  std::vector<double> x;
  std::vector<double> y;
  for (const NoisyPoint& each : points) {
    x.push_back(std::asinh(each.position / scale));
    y.push_back(each.value - highest);
  }
  double squares = 0;
  auto freedom = static_cast<double>(x.size());
  for (std::size_t k = 0; k < x.size(); ++k) {
    const LocalQuadratic fitted(x, y, x[k]);
    smoothed.push_back(highest + fitted.value());
    squares += std::pow(y[k] - fitted.value(), 2);
    freedom -= fitted.influences(0)[k];
  }
  const double variance = squares / std::max(freedom, 1.0);

  constexpr std::size_t intervals = 400;
  const auto place = [&](double k) { return std::lerp(x.front(), x.back(), k / intervals); };
  std::vector<double> curve;
  while (curve.size() <= intervals)
    curve.push_back(LocalQuadratic(x, y, place(static_cast<double>(curve.size()))).value());
  const auto top = std::ranges::max_element(curve);
  const double at_top = place(static_cast<double>(top - curve.begin()));
  const LocalQuadratic fitted(x, y, at_top);
  const std::vector<double> slope = fitted.influences(1);
  // The error in the place of the maximum, by the delta method. A flat top has no place to be in
  // error, and then the height's error counts.
  const double widening = std::min(
      chi_squared_95 * variance * dot(slope, slope) / (4 * std::max(fitted.curvature(), 1e-300)),
      2 * std::sqrt(variance));
  const double level = *top - chi_squared_95 / 2 - widening;
  cutoff = highest + level;
  gain = *top - LocalQuadratic(x, y, 0).value();
  best = std::ranges::min_element(x, {}, [&](double each) { return std::abs(each - at_top); }) -
         x.begin();
  for (std::size_t side = 0; side < 2; ++side) {
    const auto outermost = [&](std::size_t k) { return curve[side == 0 ? k : intervals - k]; };
    std::size_t k = 0;
    while (outermost(k) < level) ++k;
    if (k == 0) continue;
    const double inward =
        static_cast<double>(k) - (outermost(k) - level) / (outermost(k) - outermost(k - 1));
    ends.at(side) = {scale * std::sinh(place(side == 0 ? inward : intervals - inward)), false};
  }
}

}  // namespace epistep
