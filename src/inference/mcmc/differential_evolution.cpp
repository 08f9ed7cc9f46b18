#include "inference/mcmc/differential_evolution.hpp"

#include <algorithm>

namespace epistep {
namespace {

/// The coordinates, and then the free nuisance parameters.
using Position = std::vector<double>;

class Chains {
 public:
  static constexpr std::size_t count = 64;

  Chains(LogDensity& density, const Evaluation& mode, RandomEngine& random)
      : density_(density),
        mode_(mode),
        nuisance_(density.nuisance()),
        random_(random),
        centre_(position_of(mode)) {
    const std::size_t n = mode.at.size();
    const auto [variances, directions] = symmetric_eigenpairs(bounded_covariance(mode.information));
    axes_ = Matrix(centre_.size());
    for (std::size_t k = 0; k < n; ++k) {
      lengths_.push_back(std::sqrt(std::max(variances[k], 1e-30)));
      for (std::size_t j = 0; j < n; ++j) axes_(j, k) = directions(j, k);
    }
    for (const Nuisance& each : nuisance_) {
      if (!each.is_free()) continue;
      axes_(lengths_.size(), lengths_.size()) = 1;
      lengths_.push_back(each.error);
    }
    std::vector<ParameterPoint> starts;
    while (starts.size() < count) {
      Position standard(centre_.size());
      for (double& each : standard) each = draw_standard_normal(random_);
      starts.push_back(point_at(confined(unwhitened(standard))));
    }
    members_ = density.evaluate(starts, false);
    // Pull starts of low density towards the mode, but only part of the way, so that they stay
    // distinct.
    for (int round = 0; round < 8; ++round) {
      for (std::size_t c = 0; c < count; ++c) {
        if (members_[c].value > mode.value - 5 - static_cast<double>(n)) continue;
        starts[c] = point_at(moved(position_of(starts[c]), centre_, position_of(starts[c]), 0.6));
      }
      members_ = density.evaluate(starts, false);
    }
  }

  /// One Metropolis update of every chain. Each half takes its proposals from differences within
  /// the other half, so that they can be evaluated in parallel.
  void evolve() {
    constexpr std::size_t half = count / 2;
    const double usual = 2.38 / std::sqrt(2.0 * static_cast<double>(centre_.size()));
    for (const std::size_t first : {std::size_t{0}, half}) {
      update(first, half, [&](const Position& from) {
        const std::size_t a = random_() % half;
        const std::size_t b = (a + 1 + random_() % (half - 1)) % half;
        return std::pair(moved(from, position(half - first + a), position(half - first + b),
                               usual * std::pow(10, 0.2 - 1.2 * draw_uniform(random_))),
                         0.0);
      });
    }
  }

  /// One with proposals that leave the normal approximation as it is, however many dimensions it
  /// has.
  void refresh() {
    update(0, count, [&](const Position& from) {
      const double fresh = std::pow(0.1, std::pow(draw_uniform(random_), 2));
      const Position before = whitened(from);
      Position after = before;
      for (double& each : after)
        each = std::sqrt(1 - fresh * fresh) * each + fresh * draw_standard_normal(random_);
      return std::pair(unwhitened(after), (dot(after, after) - dot(before, before)) / 2);
    });
  }

  /// In the warm-up: the approximation follows the chains. At its maximum a spread is too small,
  /// and with it every standard error.
  void adapt() {
    Position mean(centre_.size());
    double squares = 0;
    for (std::size_t c = 0; c < count; ++c) {
      const Position standard = whitened(position(c));
      for (std::size_t k = 0; k < mean.size(); ++k) mean[k] += standard[k] / count;
      squares += dot(standard, standard) / count;
    }
    const double variance = (squares - dot(mean, mean)) / static_cast<double>(mean.size());
    for (double& each : mean) each = std::abs(each) > 0.3 ? each / 2 : 0;
    centre_ = unwhitened(mean);
    for (double& length : lengths_) length *= std::pow(std::clamp(variance, 0.5, 2.0), 0.1);
  }

  const std::vector<Evaluation>& members() const { return members_; }
  Position position(std::size_t chain) const { return position_of(members_[chain]); }

 private:
  /// `propose` gives a position, and the logarithm of its Hastings ratio.
  template <class Propose>
  void update(std::size_t first, std::size_t how_many, const Propose& propose) {
    std::vector<ParameterPoint> proposals;
    std::vector<std::pair<std::size_t, double>> movers;
    for (std::size_t c = first; c < first + how_many; ++c) {
      const auto [proposal, ratio] = propose(position(c));
      if (confined(proposal) != proposal) continue;
      proposals.push_back(point_at(proposal));
      movers.emplace_back(c, ratio);
    }
    std::vector<Evaluation> evaluations = density_.evaluate(proposals, false);
    for (std::size_t k = 0; k < movers.size(); ++k) {
      const auto [c, ratio] = movers[k];
      if (std::log(draw_uniform(random_)) < evaluations[k].value - members_[c].value + ratio)
        members_[c] = std::move(evaluations[k]);
    }
  }

  Position position_of(const ParameterPoint& point) const {
    Position result = point.at;
    for (std::size_t s = 0; s < nuisance_.size(); ++s) {
      if (nuisance_[s].is_free()) result.push_back(point.nuisance[s]);
    }
    return result;
  }

  ParameterPoint point_at(const Position& position) const {
    auto next = position.begin() + std::ssize(mode_.at);
    ParameterPoint point{{position.begin(), next}, mode_.nuisance};
    for (std::size_t s = 0; s < nuisance_.size(); ++s) {
      if (nuisance_[s].is_free()) point.nuisance[s] = *next++;
    }
    return point;
  }

  Position whitened(const Position& position) const {
    Position standard(position.size());
    for (std::size_t j = 0; j < position.size(); ++j) {
      for (std::size_t k = 0; k < position.size(); ++k)
        standard[k] += axes_(j, k) * (position[j] - centre_[j]) / lengths_[k];
    }
    return standard;
  }

  Position unwhitened(Position standard) const {
    for (std::size_t k = 0; k < standard.size(); ++k) standard[k] *= lengths_[k];
    Position result = axes_.times(standard);
    for (std::size_t j = 0; j < result.size(); ++j) result[j] += centre_[j];
    return result;
  }

  static Position moved(Position point, const Position& to, const Position& from, double share) {
    for (std::size_t k = 0; k < point.size(); ++k) point[k] += share * (to[k] - from[k]);
    return point;
  }

  Position confined(Position position) const {
    auto next = position.begin();
    for (std::size_t j = 0; j < mode_.at.size(); ++j, ++next) {
      const Transform& transform = density_.transforms()[j];
      *next = std::clamp(*next, std::max(transform.low, mode_.at[j] - Transform::horizon),
                         std::min(transform.high, mode_.at[j] + Transform::horizon));
    }
    for (const Nuisance& each : nuisance_) {
      if (!each.is_free()) continue;
      *next = std::clamp(*next, each.least, each.most);
      ++next;
    }
    return position;
  }

  LogDensity& density_;
  const Evaluation& mode_;
  std::vector<Nuisance> nuisance_;
  RandomEngine& random_;
  // The normal approximation.
  Position centre_;
  Matrix axes_;
  std::vector<double> lengths_;
  std::vector<Evaluation> members_;
};

/// From the variance within chains and that between them. `kept` is by round, then by chain.
void find_largest_rhat(const std::vector<Position>& kept, Draws& draws) {
  const double rounds = static_cast<double>(kept.size()) / Chains::count;

  for (std::size_t j = 0; j < kept.front().size(); ++j) {
    std::vector<double> means(Chains::count);
    for (std::size_t k = 0; k < kept.size(); ++k) means[k % Chains::count] += kept[k][j] / rounds;
    const double mean = std::reduce(means.begin(), means.end()) / Chains::count;
    double within = 0;
    double all = 0;
    for (std::size_t k = 0; k < kept.size(); ++k) {
      within += std::pow(kept[k][j] - means[k % Chains::count], 2);
      all += std::pow(kept[k][j] - mean, 2);
    }
    const double rhat = std::sqrt(all / within * (rounds - 1) / rounds);
    if (!(rhat > draws.rhat)) continue;
    draws.rhat = rhat;
    draws.worst = j;
  }
}

}  // namespace

Draws sample_by_differential_evolution(LogDensity& density, const Evaluation& mode,
                                       RandomEngine& random,
                                       const std::function<void(double share)>& on_round) {
  Chains all(density, mode, random);
  const int warmup = 30 + 5 * static_cast<int>(std::min<std::size_t>(mode.at.size(), 20));
  constexpr int kept_rounds = 32;
  int done = 0;
  const auto advance = [&] {
    if (on_round) on_round(std::min(1.0, static_cast<double>(done) / (warmup + 2 * kept_rounds)));
    ++done;
    all.evolve();
    all.refresh();
  };
  while (done < warmup) {
    advance();
    if (done % 3 == 0) all.adapt();
  }
  Draws draws;
  // Chains that disagree get a second and longer try.
  for (const int spacing : {2, 6}) {
    draws = {};
    std::vector<Position> kept;
    for (int round = 0; round < kept_rounds; ++round) {
      for (int k = 0; k < spacing; ++k) advance();
      for (std::size_t c = 0; c < Chains::count; ++c) {
        const Evaluation& member = all.members()[c];
        kept.push_back(all.position(c));
        if (member.is_valid()) draws.points.push_back({member.at, member.nuisance});
      }
    }
    find_largest_rhat(kept, draws);
    if (draws.have_mixed()) break;
  }
  return draws;
}

}  // namespace epistep
