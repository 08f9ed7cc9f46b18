#include "inference/mcmc/pseudo_marginal.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "stats/convergence.hpp"
#include "stats/random.hpp"

namespace epistep {
namespace {

/// The mean and covariance that the proposals have.
class ProposalShape {
 public:
  ProposalShape(Coordinates of_mean, Matrix of_covariance)
      : mean(std::move(of_mean)), covariance(std::move(of_covariance)) {
    const std::size_t n = mean.size();
    const Eigenpairs pairs = symmetric_eigenpairs(covariance);
    root_ = inverse_ = pairs.vectors;
    for (std::size_t k = 0; k < n * n; ++k) {
      const double sd = std::sqrt(std::max(pairs.values[k % n], 1e-14 * pairs.values.back()));
      root_.entries[k] *= sd;
      inverse_.entries[k] /= sd;
    }
  }

  Coordinates drawn_about(Coordinates centre, double scale, RandomEngine& random) const {
    std::vector<double> normal(centre.size());
    std::ranges::generate(normal, [&] { return scale * draw_standard_normal(random); });
    std::ranges::transform(centre, root_.times(normal), centre.begin(), std::plus());
    return centre;
  }
  Coordinates drawn_from_t(RandomEngine& random) const {
    double squares = 0;
    for (int k = 0; k < freedom; ++k) squares += std::pow(draw_standard_normal(random), 2);
    return drawn_about(mean, std::sqrt(freedom / squares), random);
  }
  double log_t_density(const Coordinates& at) const {
    return -(freedom + static_cast<double>(at.size())) / 2 *
           std::log1p(squared_distance(at, mean) / freedom);
  }
  double squared_distance(Coordinates a, const Coordinates& b) const {
    std::ranges::transform(a, b, a.begin(), std::minus());
    const std::vector<double> standard = inverse_.transposed_times(a);
    return dot(standard, standard);
  }

  Coordinates mean;
  Matrix covariance;

 private:
  static constexpr int freedom = 6;

  Matrix root_;
  Matrix inverse_;
};

struct Chain {
  RandomEngine random;
  Coordinates at;
  double log_density = -HUGE_VAL;
  double log_scale = 0;  ///< Of the random walk.
  std::vector<Coordinates> visited{};
  // Since the shape was last learnt. The arrays are of the walk, and then of the t distribution.
  std::size_t accepted = 0;
  std::array<double, 2> tries{};
  std::array<double, 2> squared_jumps{};
};

class PseudoMarginal {
 public:
  PseudoMarginal(const NoisyDensity& density, ProposalShape shape, std::size_t chains,
                 const SamplerOptions& options)
      : density_(density),
        options_(options),
        shape_(std::move(shape)),
        convergence_(chains, options.draws) {
    const RandomStream seeds(options.seed, "pseudo-marginal chains");
    for (std::size_t c = 0; c < chains; ++c) {
      RandomEngine random(
          std::bit_cast<std::uint64_t>(seeds.uniform(options.group * Lanes::count + c)));
      Coordinates at = shape_.drawn_about(shape_.mean, 1, random);
      chains_.push_back({random, std::move(at)});
    }
    result_.draws.resize(chains);
    result_.log_densities.resize(chains);
  }

  MetropolisChains run() && {
    constexpr std::size_t most_thinning = 32;
    warm_up();
    for (draw(); result_.thinning < most_thinning; thin()) {
      const double rhat = largest_rhat();
      const double aim = options_.rhat_aim(shape_.mean.size());
      // R-hat squared less 1 falls in proportion to the chains' length.
      const double longer = (rhat * rhat - 1) / (aim * aim - 1);
      const auto further = static_cast<double>(chains_.size() * options_.draws * result_.thinning);
      if (longer <= 1 || spent_ + further * seconds_ > options_.budget ||
          (result_.thinning > 2 &&
           longer * static_cast<double>(result_.thinning) > 4 * most_thinning))
        break;
      // A few changes of the proposal leave the limit as it is.
      learn_shape();
      draw();
    }
    return std::move(result_);
  }

 private:
  double estimate(Chain& chain, const Coordinates& at) const {
    const double value = density_.estimate(at, chain.random() >> 12U);
    return value < HUGE_VAL ? value : -HUGE_VAL;
  }

  void advance(Chain& chain, bool adapts) const {
    const bool is_independent = draw_uniform(chain.random) < independent_share_;
    const double scale =
        2.3 * std::exp(chain.log_scale) / std::sqrt(static_cast<double>(chain.at.size()));
    const Coordinates next = is_independent ? shape_.drawn_from_t(chain.random)
                                            : shape_.drawn_about(chain.at, scale, chain.random);
    const double value = estimate(chain, next);
    const double log_odds =
        value - chain.log_density +
        (is_independent ? shape_.log_t_density(chain.at) - shape_.log_t_density(next) : 0);
    const double chance = value > -HUGE_VAL ? std::exp(std::min(log_odds, 0.0)) : 0;
    // Noise lowers the best acceptance (Sherlock et al. 2015), and no short step makes up for it.
    if (adapts && !is_independent)
      chain.log_scale = std::clamp(chain.log_scale + 0.3 * (chance - 0.15), -1.5, 2.0);
    ++chain.tries.at(is_independent ? 1 : 0);
    chain.squared_jumps.at(is_independent ? 1 : 0) +=
        chance * shape_.squared_distance(chain.at, next);
    if (draw_uniform(chain.random) >= chance) return;
    chain.at = next;
    chain.log_density = value;
    ++chain.accepted;
  }

  /// Calls `work(chain)` so many times for each, and reports the progress in between.
  void for_each_chain(std::size_t times, std::size_t transitions,
                      const std::function<void(std::size_t)>& work) {
    const double expected = static_cast<double>(options_.warmup + 4 * options_.draws);
    for (std::size_t done = 0; done < times;) {
      const std::size_t some = std::min<std::size_t>(times - done, 10);
      density_.in_parallel(chains_.size(), [&](std::size_t c) {
        for (std::size_t k = 0; k < some; ++k) work(c);
      });
      done += some;
      spent_ += seconds_ * static_cast<double>(some * transitions * chains_.size());
      // How long the chains will run is not known, so the share only tends to 1.
      const double share = (transitions_ += static_cast<double>(some * transitions)) / expected;
      if (options_.progress) options_.progress(share < 0.5 ? share : 1 - 0.25 / share);
    }
  }

  void warm_up() {
    constexpr std::array ends{0.1, 0.2, 0.35, 0.5, 0.75, 1.0};
    std::size_t done = 0;
    for (std::size_t w = 0; w < ends.size(); ++w) {
      if (w == 0 || w == 4) seconds_ = density_.tune(shape_.mean);
      // A chain that a lucky estimate has stuck gets a new one.
      if (w <= 4)
        density_.in_parallel(chains_.size(), [&](std::size_t c) {
          chains_[c].log_density = estimate(chains_[c], chains_[c].at);
        });
      const auto end = static_cast<std::size_t>(ends[w] * static_cast<double>(options_.warmup));
      for_each_chain(end - done, 1, [&](std::size_t c) {
        advance(chains_[c], true);
        chains_[c].visited.push_back(chains_[c].at);
      });
      done = end;
      learn_shape();
      if (w == 1) independent_share_ = 0.5;
    }
  }

  /// From the later two thirds of what the chains have visited, and a little of the shape so far.
  void learn_shape() {
    const std::size_t n = shape_.mean.size();
    std::vector<Coordinates> points;
    Chain all{RandomEngine(), {}};
    for (Chain& chain : chains_) {
      points.insert(points.end(), chain.visited.begin() + std::ssize(chain.visited) / 3,
                    chain.visited.end());
      moves_ += static_cast<double>(std::exchange(chain.accepted, 0));
      all.log_scale += chain.log_scale / static_cast<double>(chains_.size());
      for (std::size_t k = 0; k < 2; ++k) {
        all.tries.at(k) += std::exchange(chain.tries.at(k), 0);
        all.squared_jumps.at(k) += std::exchange(chain.squared_jumps.at(k), 0);
      }
    }
    const auto count = static_cast<double>(points.size());
    Coordinates mean(n);
    for (const Coordinates& point : points) {
      for (std::size_t j = 0; j < n; ++j) mean[j] += point[j] / count;
    }
    Matrix covariance(n);
    for (const Coordinates& point : points) {
      for (std::size_t k = 0; k < n * n; ++k)
        covariance.entries[k] +=
            (point[k / n] - mean[k / n]) * (point[k % n] - mean[k % n]) / count;
    }
    const double kept = 1 / (1 + moves_ / static_cast<double>(4 * n + 8));
    shape_ = {mean, combination(0, kept * std::exp(2 * all.log_scale), shape_.covariance, 1 - kept,
                                covariance)};
    for (Chain& chain : chains_) chain.log_scale = 0;
    if (all.tries[0] == 0 || all.tries[1] == 0) return;
    const double by_t = all.squared_jumps[1] / all.tries[1];
    const double by_either = by_t + all.squared_jumps[0] / all.tries[0];
    independent_share_ = by_either > 0 ? std::clamp(by_t / by_either, 0.1, 0.85) : 0.1;
  }

  void draw() {
    for_each_chain(options_.draws, result_.thinning, [&](std::size_t c) {
      for (std::size_t k = 0; k < result_.thinning; ++k) advance(chains_[c], false);
      chains_[c].visited.push_back(chains_[c].at);
      result_.draws[c].push_back(chains_[c].at);
      result_.log_densities[c].push_back(chains_[c].log_density);
    });
    result_.acceptance = 0;
    for (const Chain& chain : chains_)
      result_.acceptance += static_cast<double>(chain.accepted) /
                            static_cast<double>(chains_.size() * options_.draws * result_.thinning);
  }

  /// Keeps every second draw.
  void thin() {
    const auto halve = [&](auto& chain) {
      for (std::size_t k = 0; k < options_.draws; ++k) chain[k] = chain[2 * k + 1];
      chain.resize(options_.draws);
    };
    std::ranges::for_each(result_.draws, halve);
    std::ranges::for_each(result_.log_densities, halve);
    result_.thinning *= 2;
  }

  double largest_rhat() const {
    double largest = 0;
    for (std::size_t j = 0; j < shape_.mean.size(); ++j) {
      std::vector<double> column;
      for (const std::vector<Coordinates>& chain : result_.draws) {
        for (const Coordinates& draw : chain) column.push_back(draw[j]);
      }
      largest = std::fmax(largest, convergence_(column).rhat);
    }
    return largest;
  }

  const NoisyDensity& density_;
  const SamplerOptions& options_;
  ProposalShape shape_;
  Convergence convergence_;
  std::vector<Chain> chains_;
  double independent_share_ = 0;
  double moves_ = 0;    ///< That the shape has been learnt from.
  double seconds_ = 0;  ///< Of an estimate.
  double spent_ = 0;
  double transitions_ = 0;
  MetropolisChains result_;
};

}  // namespace

MetropolisChains run_pseudo_marginal(const NoisyDensity& density, const Coordinates& mode,
                                     const Matrix& covariance, std::size_t chains,
                                     const SamplerOptions& options) {
  return PseudoMarginal(density, {mode, covariance}, chains, options).run();
}

}  // namespace epistep
