#include "inference/mcmc/sampler.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

#include "inference/mcmc/adaptation.hpp"
#include "stats/convergence.hpp"

namespace epistep {
namespace {

constexpr double quarter_turn = std::numbers::pi / 2;
constexpr std::size_t most_thinning = 32;

RandomEngine engine_for(const SamplerOptions& options) {
  return RandomEngine(
      std::bit_cast<std::uint64_t>(RandomStream(options.seed, "chains").uniform(options.group)));
}

class Sampler {
 public:
  Sampler(LaneDensity& density, const SamplerStart& start, const SamplerOptions& options)
      : options_(options),
        mapped_(density, start.map),
        density_(mapped_, start.straightening),
        random_(engine_for(options)),
        chains_(density_, random_),
        convergence_(Lanes::count, options.draws),
        step_(std::pow(static_cast<double>(density.size()), -0.25)) {
    const auto n = static_cast<double>(density.size());
    affordable_ = options.budget / (density_.cost() + 4e-6 + 5e-8 * n + 1e-9 * n * n);
    most_leapfrogs_ =
        std::clamp(affordable_ / static_cast<double>(options.warmup + options.draws), 24.0, 300.0);
  }

  SampledChains run() && {
    warm_up(options_.warmup);
    draw();
    double last_rhat = HUGE_VAL;
    for (int retries = 0;;) {
      const double rhat = largest_rhat();
      const bool diverges = std::ranges::any_of(
          result_.divergences, [](const Lanes& each) { return std::ranges::max(each.values) > 0; });
      const double next_cost = static_cast<double>(options_.draws * result_.thinning) * leapfrogs();
      if ((!diverges && rhat <= aim()) ||
          static_cast<double>(result_.evaluations) + next_cost > affordable_)
        break;
      // R-hat squared less 1 falls in proportion to the chains' length.
      const double longer = (rhat * rhat - 1) / (aim() * aim() - 1);
      const bool has_improved = rhat - 1 < (std::exchange(last_rhat, rhat) - 1) / 2;
      if ((diverges || (longer > 10 && has_improved)) && retries < 3) {
        // Shorter steps follow sharper bends, and a longer warm-up learns a better metric.
        if (diverges) target_ = std::array{0.96, 0.985, 0.995}.at(cuts_++);
        ++retries;
        warm_up(options_.warmup * (diverges ? 1 : 2));
        result_ = {.thinning = result_.thinning, .evaluations = result_.evaluations};
        draw();
      } else if (rhat > aim() && result_.thinning < most_thinning &&
                 longer * static_cast<double>(result_.thinning) < 2 * most_thinning) {
        draw();
        thin();
      } else {
        break;
      }
    }
    return std::move(result_);
  }

 private:
  double leapfrogs() const { return std::clamp(length_ / step_, 1.0, most_leapfrogs_); }

  HamiltonianChains::Transition advance(bool may_retry) {
    const double count = leapfrogs() * (0.6 + 0.8 * draw_uniform(random_)) + draw_uniform(random_);
    const auto steps = std::max<std::size_t>(static_cast<std::size_t>(count), 1);
    // How long the chains will run is not known, so the share only tends to 1.
    const double done = ++transitions_ / static_cast<double>(options_.warmup + 2 * options_.draws);
    if (options_.progress) options_.progress(done < 0.5 ? done : 1 - 0.25 / done);
    const HamiltonianChains::Transition transition = chains_.advance(step_, steps, may_retry);
    result_.evaluations += transition.evaluations;
    return transition;
  }

  /// Windows of growing length, as in Stan. The metric is learnt in the middle ones.
  void warm_up(std::size_t transitions) {
    constexpr std::array ends{0.08, 0.2, 0.38, 0.64, 0.82, 1.0};
    std::size_t done = 0;
    StepAdaptation adaptation(step_);
    for (std::size_t w = 0; w < ends.size(); ++w) {
      AdaptationWindow window(density_.size());
      for (; static_cast<double>(done) < ends[w] * static_cast<double>(transitions); ++done) {
        step_ = adaptation.next();
        const Lanes acceptance = advance(w > 0 && done % 4 == 0).acceptance;
        adaptation.update(acceptance, target_);
        window.add(chains_, acceptance);
      }
      step_ = adaptation.result();
      if (w >= 4) {
        // Just past a quarter turn, which makes up for the rejections, draws are uncorrelated.
        length_ = std::max(step_ * leapfrogs() * window.length_factor(), 1.25 * quarter_turn);
      } else if (w >= 1) {
        length_ = quarter_turn * std::clamp(window.adapt_metric(chains_), 1.0, 30.0);
        adaptation = StepAdaptation(step_);
      }
    }
  }

  void draw() {
    for (std::size_t k = 0; k < options_.draws; ++k) {
      Lanes& divergences = result_.divergences.emplace_back();
      for (std::size_t skipped = 0; skipped < result_.thinning; ++skipped)
        divergences += advance(true).diverged;
      result_.draws.push_back(chains_.values());
      result_.log_densities.push_back(chains_.log_density());
    }
  }

  /// Keeps every second draw.
  void thin() {
    for (std::size_t k = 0; k < options_.draws; ++k) {
      result_.draws[k] = std::move(result_.draws[2 * k + 1]);
      result_.log_densities[k] = result_.log_densities[2 * k + 1];
      result_.divergences[k] = result_.divergences[2 * k] + result_.divergences[2 * k + 1];
    }
    result_.draws.resize(options_.draws);
    result_.log_densities.resize(options_.draws);
    result_.divergences.resize(options_.draws);
    result_.thinning *= 2;
  }

  double aim() const { return options_.rhat_aim(density_.size()); }

  double largest_rhat() const {
    double largest = 0;
    std::vector<double> draws(Lanes::count * options_.draws);
    for (std::size_t j = 0; j < density_.size(); ++j) {
      for (std::size_t k = 0; k < draws.size(); ++k)
        draws[k] = result_.draws[k % options_.draws][j][k / options_.draws];
      largest = std::fmax(largest, convergence_.rhat(draws));
    }
    return largest;
  }

  const SamplerOptions& options_;
  ReparameterisedDensity mapped_;
  StraightenedDensity density_;
  RandomEngine random_;
  HamiltonianChains chains_;
  Convergence convergence_;
  double step_;
  double length_ = quarter_turn;
  double target_ = 0.9;
  std::size_t cuts_ = 0;
  double affordable_;  ///< Evaluations.
  double most_leapfrogs_;
  double transitions_ = 0;
  SampledChains result_;
};

Straightening straightening_of(LaneDensity& density, const Mode& mode,
                               const Reparameterisation& map) {
  ReparameterisedDensity mapped(density, map);
  if (map.groups.empty()) return {mapped, map.centre, mode.root};
  std::vector<std::size_t> all(density.size());
  std::iota(all.begin(), all.end(), 0);
  return {mapped, map.centre,
          covariance_root(information_by_differences(mapped, map.centre, all, map.nudges))};
}

}  // namespace

double SamplerOptions::rhat_aim(std::size_t coordinates) const {
  const double excess = 2 + 0.3 * std::log(static_cast<double>(coordinates));
  return std::max(std::lerp(1.0, rhat, 0.9), 1 + 0.7 * excess / static_cast<double>(draws));
}

SamplerStart::SamplerStart(LaneDensity& density, const Mode& mode)
    : map(mode), straightening(straightening_of(density, mode, map)) {}

LaneVector SamplerStart::draw_nearby(LaneDensity& density) const {
  ReparameterisedDensity mapped(density, map);
  StraightenedDensity straightened(mapped, straightening);
  RandomEngine random(0);
  return HamiltonianChains(straightened, random).values();
}

SampledChains run_chains(LaneDensity& density, const SamplerStart& start,
                         const SamplerOptions& options) {
  return Sampler(density, start, options).run();
}

}  // namespace epistep
