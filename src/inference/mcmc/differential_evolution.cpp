#include "inference/mcmc/differential_evolution.hpp"

#include <algorithm>

namespace epistep {
namespace {

class Chains {
 public:
  static constexpr std::size_t count = 64;

  Chains(LogDensity& density, const Evaluation& mode, RandomEngine& random)
      : density_(density), mode_(mode), nuisance_(density.nuisance()), random_(random) {
    const auto [variances, axes] = symmetric_eigenpairs(bounded_covariance(mode.information));
    std::vector<ParameterPoint> starts;
    while (starts.size() < count) {
      std::vector<double> along;
      for (const double variance : variances)
        along.push_back(std::sqrt(std::abs(variance)) * draw_standard_normal(random_) / 2);
      ParameterPoint& start = starts.emplace_back(ParameterPoint{axes.times(along), mode.nuisance});
      for (std::size_t j = 0; j < along.size(); ++j) start.at[j] += mode.at[j];
      for (std::size_t s = 0; s < start.nuisance.size(); ++s) {
        if (nuisance_[s].is_free())
          start.nuisance[s] += draw_standard_normal(random_) * nuisance_[s].error / 2;
      }
      start = confined(start);
    }
    members_ = density.evaluate(starts, false);
    // Pull starts of low density towards the mode, but only part of the way, so that they stay
    // distinct.
    for (int round = 0; round < 8; ++round) {
      for (std::size_t c = 0; c < count; ++c) {
        if (members_[c].value > mode.value - 5 - static_cast<double>(mode.at.size())) continue;
        starts[c] = moved(starts[c], mode, starts[c], 0.6);
      }
      members_ = density.evaluate(starts, false);
    }
  }

  /// One Metropolis update of every chain. Each half takes its proposals from differences within
  /// the other half, so that they can be evaluated in parallel.
  void advance() {
    constexpr std::size_t half = count / 2;
    const double usual = 2.38 / std::sqrt(2.0 * (mode_.at.size() + mode_.nuisance.size()));
    for (const std::size_t first : {std::size_t{0}, half}) {
      std::vector<ParameterPoint> proposals;
      std::vector<std::size_t> movers;
      for (std::size_t c = first; c < first + half; ++c) {
        const std::size_t a = random_() % half;
        const std::size_t b = (a + 1 + random_() % (half - 1)) % half;
        const ParameterPoint proposal =
            moved(members_[c], members_[half - first + a], members_[half - first + b],
                  usual * std::pow(10, 0.2 - 1.2 * draw_uniform(random_)));
        const ParameterPoint within = confined(proposal);
        if (within.at != proposal.at || within.nuisance != proposal.nuisance) continue;
        proposals.push_back(proposal);
        movers.push_back(c);
      }
      std::vector<Evaluation> evaluations = density_.evaluate(proposals, false);
      for (std::size_t k = 0; k < movers.size(); ++k) {
        if (std::log(draw_uniform(random_)) < evaluations[k].value - members_[movers[k]].value)
          members_[movers[k]] = std::move(evaluations[k]);
      }
    }
  }

  const std::vector<Evaluation>& members() const { return members_; }

 private:
  static ParameterPoint moved(ParameterPoint point, const ParameterPoint& to,
                              const ParameterPoint& from, double share) {
    for (const auto part : {&ParameterPoint::at, &ParameterPoint::nuisance}) {
      for (std::size_t k = 0; k < (point.*part).size(); ++k)
        (point.*part)[k] += share * ((to.*part)[k] - (from.*part)[k]);
    }
    return point;
  }

  ParameterPoint confined(ParameterPoint point) const {
    for (std::size_t j = 0; j < point.at.size(); ++j) {
      const Transform& transform = density_.transforms()[j];
      point.at[j] =
          std::clamp(point.at[j], std::max(transform.low, mode_.at[j] - Transform::horizon),
                     std::min(transform.high, mode_.at[j] + Transform::horizon));
    }
    for (std::size_t s = 0; s < point.nuisance.size(); ++s)
      point.nuisance[s] = std::clamp(point.nuisance[s], nuisance_[s].least, nuisance_[s].most);
    return point;
  }

  LogDensity& density_;
  const Evaluation& mode_;
  std::vector<Nuisance> nuisance_;
  RandomEngine& random_;
  std::vector<Evaluation> members_;
};

}  // namespace

std::vector<ParameterPoint> sample_by_differential_evolution(
    LogDensity& density, const Evaluation& mode, RandomEngine& random,
    const std::function<void(double share)>& on_round) {
  Chains all(density, mode, random);
  const int warmup = 40 + 10 * static_cast<int>(std::min<std::size_t>(mode.at.size(), 30));
  std::vector<ParameterPoint> draws;
  for (int round = -warmup; round < 96; ++round) {
    if (on_round) on_round(static_cast<double>(round + warmup) / (96 + warmup));
    all.advance();
    for (const Evaluation& member : all.members()) {
      if (round >= 0 && round % 3 == 0 && member.is_valid())
        draws.push_back({member.at, member.nuisance});
    }
  }
  return draws;
}

}  // namespace epistep
