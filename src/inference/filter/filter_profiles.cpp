#include "inference/filter/filter_profiles.hpp"

namespace epistep {
namespace {

constexpr std::size_t profile_passes = 16;
constexpr std::size_t profile_runs = 4;

/// One side of one profile.
class ProfileSide {
 public:
  ProfileSide(FilterLikelihood& likelihood, const JointPrior& prior,
              const FilterSearch::Finalist& optimum, const ProfiledQuantity& quantity,
              std::uint64_t number)
      : likelihood_(likelihood),
        prior_(prior),
        optimum_(optimum),
        quantity_(quantity),
        number_(number),
        normal_(slopes_of(quantity.function, optimum.centre)),
        along_(optimum.covariance.times(normal_)),
        variance_(dot(normal_, along_)) {}

  std::vector<NoisyPoint> walk(double side, double share_of_progress) {
    if (!(variance_ > 0)) return {};
    IteratedFilter filter(likelihood_, prior_, optimum_.particles, number_,
                          share_of_progress / (8 * profile_passes));
    double limit = Transform::horizon * std::sqrt(dot(normal_, normal_));
    if (const auto j = quantity_.coordinate) {
      const Transform& scale = prior_.scale(*j);
      limit = std::clamp(side * ((side < 0 ? scale.low : scale.high) - optimum_.centre[*j]) + 1,
                         0.0, limit);
    }
    // An evaluation has twice as many particles in all as the optimum's had.
    const double noise = std::fmin(optimum_.standard_error / std::sqrt(2), 2);
    return walk_profile(
        {0, 0, optimum_.centre},
        {side * std::min(std::sqrt(variance_), limit / 8), limit, noise,
         [&](double position, const NoisyPoint& near) { return solve(filter, position, near); }});
  }

 private:
  NoisyPoint solve(IteratedFilter& filter, double position, const NoisyPoint& near) {
    Coordinates at = near.at;
    for (std::size_t j = 0; j < at.size(); ++j)
      at[j] += along_[j] / variance_ * (position - near.position);
    at = filter.maximise_across(at, optimum_.covariance, normal_, profile_passes);
    const LogMean mean =
        likelihood_.estimate(prior_.values_at(at), 4 * optimum_.particles,
                             FilterLikelihood::number(number_ + 1, points_++), profile_runs);
    return {position, mean.value, std::move(at)};
  }

  FilterLikelihood& likelihood_;
  const JointPrior& prior_;
  const FilterSearch::Finalist& optimum_;
  const ProfiledQuantity& quantity_;
  std::uint64_t number_;
  std::vector<double> normal_;
  std::vector<double> along_;  ///< The way of the profile, if the likelihood were normal.
  double variance_;
  std::size_t points_ = 0;
};

}  // namespace

std::vector<std::optional<SmoothedProfile>> profile_by_filters(
    FilterLikelihood& likelihood, const JointPrior& prior, const FilterSearch::Finalist& optimum,
    const std::vector<ProfiledQuantity>& quantities, double share_of_progress) {
  std::vector<std::vector<NoisyPoint>> sides(2 * quantities.size());
  likelihood.in_parallel(sides.size(), [&](std::size_t k) {
    sides[k] =
        ProfileSide(likelihood, prior, optimum, quantities[k / 2], likelihood.number("profiles", k))
            .walk(k % 2 == 0 ? -1 : 1, share_of_progress / static_cast<double>(sides.size()));
  });
  std::vector<std::optional<SmoothedProfile>> all(quantities.size());
  for (std::size_t q = 0; q < all.size(); ++q) {
    std::vector<NoisyPoint>& points = sides[2 * q];
    std::ranges::move(sides[2 * q + 1], std::back_inserter(points));
    // The planes only touch the surfaces on which a curved function is constant.
    const PointFunction& function = quantities[q].function;
    for (NoisyPoint& each : points) each.position = function(each.at) - function(optimum.centre);
    std::erase_if(points, [](const NoisyPoint& each) { return !std::isfinite(each.position); });
    if (std::ranges::any_of(points, [](const NoisyPoint& each) { return each.value > -HUGE_VAL; }))
      all[q].emplace(std::move(points));
  }
  return all;
}

}  // namespace epistep
