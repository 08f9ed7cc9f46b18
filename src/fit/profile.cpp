#include "fit/profile.hpp"

#include <algorithm>

namespace epistep {
namespace {

using Function = std::function<double(const Coordinates&)>;

/// The 97.5 % point of the normal distribution. The root of twice the drop is nearly linear in the
/// distance, so a secant finds where it is this in a few rounds.
constexpr double critical_root = 1.959963984540054;

std::vector<double> slopes_of(const Function& function, const Coordinates& at) {
  const double here = function(at);
  std::vector<double> slopes;
  for (std::size_t j = 0; j < at.size(); ++j) {
    double slope = std::nan("");
    for (const double step : {1e-4, -1e-4}) {
      Coordinates beside = at;
      beside[j] += step;
      if (!std::isfinite(slope)) slope = (function(beside) - here) / step;
    }
    slopes.push_back(std::isfinite(slope) ? slope : 0);
  }
  return slopes;
}

/// The way from the summit to one end of one interval.
class Walk {
 public:
  enum class Of : std::uint8_t { Unknown, Spread, Function };

  Walk(const Likelihood& likelihood, const Score& summit, const Function& function, Of of,
       std::size_t index, double side)
      : likelihood_(likelihood),
        summit_(summit),
        function_(function),
        of_(of),
        index_(index),
        side_(side) {
    inner_.at = summit.at;
    heading_.resize(summit.at.size());
    double room = HUGE_VAL;
    double error = 0;
    if (of == Of::Spread) {
      const Noise& noise = likelihood.evidence.series[index].noise;
      origin_ = summit.spreads[index];
      room = side > 0 ? noise.most_spread - origin_ : origin_ - noise.least_spread;
      error = 1 / std::sqrt(static_cast<double>(noise.observed.size()));
    } else {
      direction_ = of == Of::Function ? slopes_of(function, summit.at) : heading_;
      if (of == Of::Unknown) direction_[index] = 1;
      origin_ = of == Of::Function ? function(summit.at) : summit.at[index];
      if (of == Of::Unknown) {
        const UnknownScale& scale = likelihood.scales[index];
        room = side > 0 ? scale.high - origin_ : origin_ - scale.low;
      }
      heading_ = bounded_covariance(summit.information).times(direction_);
      const double variance = dot(direction_, heading_);
      for (double& part : heading_) part *= variance > 0 ? side / variance : 0;
      error = std::sqrt(variance);
    }
    room_ = std::min(room, UnknownScale::horizon);
    distance_ = std::min({critical_root * error, 1.0, room_});
    if (!(distance_ > 0)) finish(0, room_ <= 0);
  }

  bool is_done() const { return end_.has_value(); }
  const ProfileEnd& end() const { return *end_; }

  Climber next() {
    Probe start{inner_.at};
    for (std::size_t j = 0; j < start.at.size(); ++j) {
      const UnknownScale& scale = likelihood_.scales[j];
      const double shift = std::clamp(heading_[j] * (distance_ - inner_.distance), -4.0, 4.0);
      start.at[j] = std::clamp(start.at[j] + (is_careful_ ? 0 : shift), scale.low, scale.high);
    }
    const double target = origin_ + side_ * distance_;
    Restraint restraint;
    if (of_ == Of::Spread) {
      start.spreads.assign(summit_.spreads.size(), std::nan(""));
      start.spreads[index_] = target;
    } else if (of_ == Of::Unknown) {
      const UnknownScale& scale = likelihood_.scales[index_];
      start.at[index_] = std::clamp(target, scale.low, scale.high);
      restraint.held = index_;
    } else {
      // The function is taken as linear about the start, and read anew at the end.
      const double there = function_(start.at);
      if (std::isfinite(there)) direction_ = slopes_of(function_, start.at);
      const double gap = std::isfinite(there) ? target - there : 0;
      restraint.tether = {direction_, dot(direction_, start.at) + gap,
                          4e3 / (distance_ * distance_)};
    }
    return {likelihood_.scales, start, Climber::rough, restraint};
  }

  void take(const Score& score) {
    Station reached{distance_, std::sqrt(2 * std::max(summit_.value - score.value, 0.0)), score.at};
    if (of_ == Of::Function && score.is_valid()) {
      reached.distance = side_ * (function_(score.at) - origin_);
      if (!std::isfinite(reached.distance)) reached = {distance_, HUGE_VAL};
    }
    ++rounds_;
    const Station before = inner_;
    if (reached.root < critical_root) {
      // Bounds on the unknowns may keep a function from going further.
      if (reached.distance < before.distance + 0.01 * (distance_ - before.distance))
        return finish(std::max(before.distance, reached.distance), false);
      for (std::size_t j = 0; j < heading_.size(); ++j)
        heading_[j] = (reached.at[j] - before.at[j]) / (reached.distance - before.distance);
      inner_ = reached;
      if (distance_ >= room_) return finish(room_, true);
    } else {
      outer_ = reached;
    }
    if (std::abs(reached.root - critical_root) < 2e-3)
      return finish(reached.distance * critical_root / reached.root, false);
    choose_distance(before);
  }

  /// Any point within another interval is within this one. If that is beyond this end, a dip in the
  /// likelihood had stopped the walk, and it goes on from there.
  void learn_from(const Walk& other) {
    if (of_ == Of::Spread || !end_ || end_->is_open || resumptions_ == 2) return;
    const Coordinates& at = other.inner_.at;
    const double distance = side_ * ((of_ == Of::Function ? function_(at) : at[index_]) - origin_);
    if (!(distance > 1.01 * side_ * (end_->position - origin_) + 1e-9)) return;
    inner_ = {distance, other.inner_.root, at};
    distance_ = std::min(1.2 * distance, room_);
    std::ranges::fill(heading_, 0);
    outer_.reset();
    end_.reset();
    rounds_ = doubts_ = 0;
    ++resumptions_;
    if (distance >= room_) finish(room_, true);
  }

 private:
  struct Station {
    double distance = 0;
    double root = 0;
    Coordinates at{};
  };

  static double crossing(const Station& a, const Station& b) {
    return a.distance + (b.distance - a.distance) * (critical_root - a.root) / (b.root - a.root);
  }

  void choose_distance(const Station& before) {
    if (!outer_) {
      const double farthest = std::min(3 * inner_.distance, room_);
      distance_ =
          inner_.root > before.root ? std::min(crossing(before, inner_), farthest) : farthest;
      if (rounds_ > 60) finish(room_, true);
      return;
    }
    const double width = outer_->distance - inner_.distance;
    if (width < 2e-3 * outer_->distance || rounds_ > 60) {
      // A leap: either the model fails beyond it, or that search had lost the ridge. Try it again.
      if (doubts_ > 1 || rounds_ > 60) return finish(inner_.distance, false);
      is_careful_ = ++doubts_ > 1;
      distance_ = std::min(outer_->distance, room_);
      outer_.reset();
      return;
    }
    const double guard = rounds_ % 4 == 0 || std::isinf(outer_->root) ? 0.5 : 1e-3;
    distance_ = std::clamp(std::isinf(outer_->root) ? 0 : crossing(inner_, *outer_),
                           inner_.distance + guard * width, inner_.distance + (1 - guard) * width);
  }

  void finish(double distance, bool is_open) { end_ = {origin_ + side_ * distance, is_open}; }

  const Likelihood& likelihood_;
  const Score& summit_;
  const Function& function_;
  Of of_;
  std::size_t index_;
  double side_;
  double origin_ = 0;
  double room_ = 0;
  double distance_ = 0;  ///< Of the next search.
  std::vector<double> direction_;
  std::vector<double> heading_;  ///< Of the ridge, by distance.
  Station inner_;
  std::optional<Station> outer_;
  int rounds_ = 0;
  int doubts_ = 0;
  int resumptions_ = 0;
  bool is_careful_ = false;
  std::optional<ProfileEnd> end_;
};

}  // namespace

Matrix bounded_covariance(const Matrix& information) {
  const auto [values, vectors] = symmetric_eigenpairs(information);
  Matrix covariance(information.size);
  for (std::size_t k = 0; k < values.size(); ++k) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      for (std::size_t j = 0; j < values.size(); ++j)
        covariance(i, j) += vectors(i, k) * vectors(j, k) / std::max(values[k], 1.0);
    }
  }
  return covariance;
}

Profiles profile(Likelihood& likelihood, const Score& summit, const Function& function) {
  std::vector<Walk> walks;
  const auto add = [&](Walk::Of of, std::size_t index) {
    for (const double side : {-1.0, 1.0})
      walks.emplace_back(likelihood, summit, function, of, index, side);
  };
  const std::vector<Evidence::Series>& series = likelihood.evidence.series;
  for (std::size_t j = 0; j < summit.at.size(); ++j) add(Walk::Of::Unknown, j);
  for (std::size_t s = 0; s < series.size(); ++s) {
    if (!series[s].noise.parameter().empty()) add(Walk::Of::Spread, s);
  }
  if (function) add(Walk::Of::Function, 0);

  Profiles profiles;
  double highest = summit.value + 0.01;
  while (!std::ranges::all_of(walks, &Walk::is_done)) {
    std::vector<Climber> climbers;
    for (Walk& walk : walks) {
      if (!walk.is_done()) climbers.push_back(walk.next());
    }
    climb(likelihood, climbers);
    auto climber = climbers.begin();
    for (Walk& walk : walks) {
      if (walk.is_done()) continue;
      const Score& score = (climber++)->best();
      if (score.value > highest) profiles.better = score.at;
      highest = std::max(highest, score.value);
      walk.take(score);
    }
    if (!std::ranges::all_of(walks, &Walk::is_done)) continue;
    for (Walk& walk : walks) {
      for (const Walk& other : walks) walk.learn_from(other);
    }
  }
  auto walk = walks.begin();
  const auto ends = [&] { return Profiles::Ends{(walk++)->end(), (walk++)->end()}; };
  for (std::size_t j = 0; j < summit.at.size(); ++j) profiles.of_unknowns.push_back(ends());
  for (const Evidence::Series& each : series)
    profiles.of_spreads.push_back(each.noise.parameter().empty() ? std::nullopt
                                                                 : std::optional(ends()));
  if (function) profiles.of_function = ends();
  return profiles;
}

}  // namespace epistep
