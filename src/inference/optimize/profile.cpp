#include "inference/optimize/profile.hpp"

#include <algorithm>
#include <utility>

namespace epistep {
namespace {

/// The 97.5 % point of the normal distribution. The root of the likelihood-ratio statistic is
/// nearly linear in the distance from the optimum, so the secant method reaches this value in a few
/// rounds.
constexpr double critical_root = 1.959963984540054;

/// The search for one end of one interval, outwards from the optimum.
class EndSearch {
 public:
  enum class Of : std::uint8_t { Unknown, Nuisance, Function };

  EndSearch(LogDensity& density, const Evaluation& optimum, const PointFunction& function, Of of,
            std::size_t index, double side)
      : density_(density),
        optimum_(optimum),
        function_(function),
        of_(of),
        index_(index),
        side_(side) {
    inner_.at = optimum.at;
    ridge_slope_.resize(optimum.at.size());
    double room = HUGE_VAL;
    double error = 0;
    if (of == Of::Nuisance) {
      const Nuisance nuisance = density.nuisance()[index];
      origin_ = optimum.nuisance[index];
      room = side > 0 ? nuisance.most - origin_ : origin_ - nuisance.least;
      error = nuisance.error;
    } else {
      direction_ = of == Of::Function ? slopes_of(function, optimum.at) : ridge_slope_;
      if (of == Of::Unknown) direction_[index] = 1;
      origin_ = of == Of::Function ? function(optimum.at) : optimum.at[index];
      if (of == Of::Unknown) {
        const Transform& transform = density.transforms()[index];
        room = side > 0 ? transform.high - origin_ : origin_ - transform.low;
      }
      ridge_slope_ = bounded_covariance(optimum.information).times(direction_);
      const double variance = dot(direction_, ridge_slope_);
      for (double& part : ridge_slope_) part *= variance > 0 ? side / variance : 0;
      error = std::sqrt(variance);
    }
    // An estimate may have run far towards 0 or infinity, and the way back is no part of the
    // horizon.
    double way_back = 0;
    for (const Coordinates& usual :
         {density.guess(), density.plausible_point().value_or(density.guess())}) {
      if (of != Of::Nuisance)
        way_back = std::fmax(
            way_back, side * ((of == Of::Function ? function(usual) : usual[index]) - origin_));
    }
    room_ = std::min(room, Transform::horizon + std::min(way_back, 50.0));
    distance_ = std::min({critical_root * error, 1.0, room_});
    if (!(distance_ > 0)) finish(0, room_ <= 0);
  }

  bool is_done() const { return end_.has_value(); }
  const ProfileEnd& end() const { return *end_; }

  TrustRegion next() {
    ParameterPoint start{inner_.at};
    for (std::size_t j = 0; j < start.at.size(); ++j) {
      const Transform& transform = density_.transforms()[j];
      const double shift = std::clamp(ridge_slope_[j] * (distance_ - inner_.distance), -4.0, 4.0);
      start.at[j] = transform.nearest(start.at[j] + (is_careful_ ? 0 : shift));
    }
    const double target = origin_ + side_ * distance_;
    Constraint constraint;
    if (of_ == Of::Nuisance) {
      start.nuisance.assign(optimum_.nuisance.size(), std::nan(""));
      start.nuisance[index_] = target;
    } else if (of_ == Of::Unknown) {
      const Transform& transform = density_.transforms()[index_];
      start.at[index_] = transform.nearest(target);
      constraint.held = index_;
    } else {
      // The constraint is a penalty on the function, linearised at the start. `take` evaluates the
      // function itself at the result.
      const double there = function_(start.at);
      if (std::isfinite(there)) direction_ = slopes_of(function_, start.at);
      const double gap = std::isfinite(there) ? target - there : 0;
      constraint.penalty = {direction_, dot(direction_, start.at) + gap,
                            stiffness_ / std::min(distance_ * distance_, 1.0)};
    }
    return {density_, start, TrustRegion::rough, constraint};
  }

  void take(const Evaluation& evaluation) {
    ProfilePoint reached{distance_, std::sqrt(2 * std::max(optimum_.value - evaluation.value, 0.0)),
                         evaluation.at};
    if (of_ == Of::Function && evaluation.is_valid()) {
      reached.distance = side_ * (function_(evaluation.at) - origin_);
      if (!std::isfinite(reached.distance)) reached = {distance_, HUGE_VAL};
      // A search that has strayed shows no more than that its target is hard to reach.
      const bool has_strayed =
          std::abs(reached.distance - distance_) > 0.1 * (distance_ - inner_.distance);
      if (has_strayed && reached.root > critical_root + 1) reached.distance = distance_;
    }
    ++rounds_;
    // The extrapolated start may be at fault, and not the target.
    if (!evaluation.is_valid() && !std::exchange(is_careful_, true)) return;
    const ProfilePoint before = inner_;
    if (reached.root < critical_root) {
      if (reached.distance > 0.999 * room_) return finish(room_, true);
      // Where the likelihood is steeper than the penalty, the search stops short.
      const bool is_short = reached.distance < (before.distance + distance_) / 2;
      if (is_short && stiffness_ < 1e9) {
        stiffness_ *= 1e3;
        return;
      }
      // Bounds on the unknowns may keep a function from going further.
      if (reached.distance < before.distance + 0.01 * (distance_ - before.distance))
        return finish(std::max(before.distance, reached.distance), false);
      for (std::size_t j = 0; j < ridge_slope_.size(); ++j)
        ridge_slope_[j] = (reached.at[j] - before.at[j]) / (reached.distance - before.distance);
      inner_ = reached;
      is_careful_ = retries_ > 1;
    } else {
      outer_ = reached;
      is_abandoned_ = evaluation.is_abandoned;
    }
    const ProfilePoint last = std::exchange(last_, reached);
    if (std::abs(reached.root - critical_root) < 2e-3) {
      const bool has_slope = std::isfinite(last.root) && std::abs(last.root - reached.root) > 2e-3;
      return finish(has_slope ? crossing(last, reached) : reached.distance, false);
    }
    choose_distance(before);
  }

  /// A point that another search found inside the confidence region belongs in this interval too.
  /// If it lies beyond this end, a dip in the likelihood had stopped the search, which resumes from
  /// there.
  void learn_from(const EndSearch& other) {
    if (of_ == Of::Nuisance || !end_ || end_->is_open || resumptions_ == 2) return;
    const Coordinates& at = other.inner_.at;
    const double distance = side_ * ((of_ == Of::Function ? function_(at) : at[index_]) - origin_);
    if (!(distance > 1.01 * side_ * (end_->position - origin_) + 1e-9)) return;
    inner_ = {distance, other.inner_.root, at};
    distance_ = std::min(1.2 * distance, room_);
    std::ranges::fill(ridge_slope_, 0);
    outer_.reset();
    end_.reset();
    rounds_ = retries_ = 0;
    ++resumptions_;
    if (distance >= room_) finish(room_, true);
  }

 private:
  struct ProfilePoint {
    double distance = 0;
    double root = 0;
    Coordinates at{};
  };

  static double crossing(const ProfilePoint& a, const ProfilePoint& b) {
    return a.distance + (b.distance - a.distance) * (critical_root - a.root) / (b.root - a.root);
  }

  void choose_distance(const ProfilePoint& before) {
    if (!outer_) {
      const double farthest = std::min(3 * inner_.distance, room_);
      distance_ =
          inner_.root > before.root ? std::min(crossing(before, inner_), farthest) : farthest;
      if (rounds_ > 60) finish(room_, true);
      return;
    }
    const double width = outer_->distance - inner_.distance;
    if (width < 2e-3 * std::min(outer_->distance, 1.0) || rounds_ > 60) {
      // The profile is discontinuous here: either the model fails beyond this point, or the outer
      // optimisation missed the maximum. Repeat that optimisation.
      // If the solver gives up again, the data have set no limit.
      if (retries_ > 1 || rounds_ > 60) return finish(inner_.distance, is_abandoned_);
      is_careful_ = ++retries_ > 1;
      distance_ = std::min(outer_->distance, room_);
      outer_.reset();
      return;
    }
    const double guard = rounds_ % 4 == 0 || std::isinf(outer_->root) ? 0.5 : 1e-3;
    distance_ = std::clamp(std::isinf(outer_->root) ? 0 : crossing(inner_, *outer_),
                           inner_.distance + guard * width, inner_.distance + (1 - guard) * width);
  }

  void finish(double distance, bool is_open) { end_ = {origin_ + side_ * distance, is_open}; }

  const LogDensity& density_;
  const Evaluation& optimum_;
  const PointFunction& function_;
  Of of_;
  std::size_t index_;
  double side_;
  double origin_ = 0;
  double room_ = 0;
  double distance_ = 0;  ///< Of the next search.
  std::vector<double> direction_;
  std::vector<double> ridge_slope_;  ///< The change of each coordinate with the distance.
  ProfilePoint inner_;
  std::optional<ProfilePoint> outer_;
  ProfilePoint last_;
  bool is_abandoned_ = false;  ///< At the outer point.
  double stiffness_ = 4e3;     ///< Of the penalty that holds a function.
  int rounds_ = 0;
  int retries_ = 0;
  int resumptions_ = 0;
  bool is_careful_ = false;
  std::optional<ProfileEnd> end_;
};

}  // namespace

std::vector<double> slopes_of(const PointFunction& function, const Coordinates& at) {
  const double here = function(at);
  std::vector<double> slopes;
  for (std::size_t j = 0; j < at.size(); ++j) {
    double slope = std::nan("");
    for (const double step : {1e-4, -1e-4}) {
      Coordinates beside = at;
      beside[j] += step;
      // Beyond a bound, the unknown does not move.
      if (!std::isfinite(slope) || slope == 0) slope = (function(beside) - here) / step;
    }
    slopes.push_back(std::isfinite(slope) ? slope : 0);
  }
  return slopes;
}

Profiles profile(LogDensity& density, const Evaluation& optimum,
                 const std::vector<PointFunction>& functions) {
  const PointFunction none;
  std::vector<EndSearch> ends_sought;
  const auto add = [&](EndSearch::Of of, std::size_t index) {
    for (const double side : {-1.0, 1.0})
      ends_sought.emplace_back(density, optimum,
                               of == EndSearch::Of::Function ? functions[index] : none, of, index,
                               side);
  };
  const std::vector<Nuisance> nuisance = density.nuisance();
  for (std::size_t j = 0; j < optimum.at.size(); ++j) add(EndSearch::Of::Unknown, j);
  for (std::size_t s = 0; s < nuisance.size(); ++s) {
    if (nuisance[s].is_free()) add(EndSearch::Of::Nuisance, s);
  }
  for (std::size_t k = 0; k < functions.size(); ++k) add(EndSearch::Of::Function, k);

  Profiles profiles;
  double highest = optimum.value + 0.01;
  while (!std::ranges::all_of(ends_sought, &EndSearch::is_done)) {
    std::vector<TrustRegion> searches;
    for (EndSearch& each : ends_sought) {
      if (!each.is_done()) searches.push_back(each.next());
    }
    maximise(density, searches);
    auto search = searches.begin();
    for (EndSearch& each : ends_sought) {
      if (each.is_done()) continue;
      const Evaluation& evaluation = (search++)->best();
      if (evaluation.value > highest) profiles.better = evaluation.at;
      highest = std::max(highest, evaluation.value);
      each.take(evaluation);
    }
    if (!std::ranges::all_of(ends_sought, &EndSearch::is_done)) continue;
    for (EndSearch& each : ends_sought) {
      for (const EndSearch& other : ends_sought) each.learn_from(other);
    }
  }
  auto each = ends_sought.begin();
  const auto ends = [&] { return Profiles::Ends{(each++)->end(), (each++)->end()}; };
  for (std::size_t j = 0; j < optimum.at.size(); ++j) profiles.of_unknowns.push_back(ends());
  for (const Nuisance& each : nuisance)
    profiles.of_nuisance.push_back(each.is_free() ? std::optional(ends()) : std::nullopt);
  while (each != ends_sought.end()) profiles.of_functions.push_back(ends());
  return profiles;
}

}  // namespace epistep
