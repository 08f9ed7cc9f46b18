#include "fit/forecast.hpp"

#include <fmt/core.h>

#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_01.hpp>

#include "fit/profile.hpp"
#include "support/quantile.hpp"

namespace epistep {
namespace {

/// Draws in proportion to the likelihood, by ter Braak's (2006) differential evolution. Early in an
/// outbreak the likely values lie on a bent ridge, from which a normal distribution would stray.
class Ensemble {
 public:
  static constexpr std::size_t chains = 64;

  Ensemble(Likelihood& likelihood, const Score& summit, std::mt19937_64& random)
      : likelihood_(likelihood), summit_(summit), random_(random) {
    const auto [variances, axes] = symmetric_eigenpairs(bounded_covariance(summit.information));
    std::vector<Probe> starts;
    while (starts.size() < chains) {
      std::vector<double> along;
      for (const double variance : variances)
        along.push_back(std::sqrt(std::abs(variance)) * normal() / 2);
      Probe& start = starts.emplace_back(Probe{axes.times(along), summit.spreads});
      for (std::size_t j = 0; j < along.size(); ++j) start.at[j] += summit.at[j];
      for (std::size_t s = 0; s < start.spreads.size(); ++s) {
        if (!noise(s).parameter().empty())
          start.spreads[s] += normal() / std::sqrt(4.0 * noise(s).observed.size());
      }
      start = confined(start);
    }
    members_ = likelihood.score(starts, false);
    // Those that start off the ridge move in, and stay apart.
    for (int round = 0; round < 8; ++round) {
      for (std::size_t c = 0; c < chains; ++c) {
        if (members_[c].value > summit.value - 5 - static_cast<double>(summit.at.size())) continue;
        starts[c] = moved(starts[c], summit, starts[c], 0.6);
      }
      members_ = likelihood.score(starts, false);
    }
  }

  /// Each half moves by differences within the other, so that its moves can run side by side.
  void advance() {
    constexpr std::size_t half = chains / 2;
    const double usual = 2.38 / std::sqrt(2.0 * (summit_.at.size() + summit_.spreads.size()));
    for (const std::size_t first : {std::size_t{0}, half}) {
      std::vector<Probe> proposals;
      std::vector<std::size_t> movers;
      for (std::size_t c = first; c < first + half; ++c) {
        const std::size_t a = random_() % half;
        const std::size_t b = (a + 1 + random_() % (half - 1)) % half;
        const Probe proposal =
            moved(members_[c], members_[half - first + a], members_[half - first + b],
                  usual * std::pow(10, 0.2 - 1.2 * uniform()));
        const Probe within = confined(proposal);
        if (within.at != proposal.at || within.spreads != proposal.spreads) continue;
        proposals.push_back(proposal);
        movers.push_back(c);
      }
      std::vector<Score> scores = likelihood_.score(proposals, false);
      for (std::size_t k = 0; k < movers.size(); ++k) {
        if (std::log(uniform()) < scores[k].value - members_[movers[k]].value)
          members_[movers[k]] = std::move(scores[k]);
      }
    }
  }

  const std::vector<Score>& members() const { return members_; }

 private:
  double normal() { return boost::random::normal_distribution<>()(random_); }
  double uniform() { return boost::random::uniform_01<>()(random_); }
  const Noise& noise(std::size_t s) const { return likelihood_.evidence.series[s].noise; }

  static Probe moved(Probe probe, const Probe& to, const Probe& from, double share) {
    for (const auto part : {&Probe::at, &Probe::spreads}) {
      for (std::size_t k = 0; k < (probe.*part).size(); ++k)
        (probe.*part)[k] += share * ((to.*part)[k] - (from.*part)[k]);
    }
    return probe;
  }

  Probe confined(Probe probe) const {
    for (std::size_t j = 0; j < probe.at.size(); ++j) {
      const UnknownScale& scale = likelihood_.scales[j];
      probe.at[j] =
          std::clamp(probe.at[j], std::max(scale.low, summit_.at[j] - UnknownScale::horizon),
                     std::min(scale.high, summit_.at[j] + UnknownScale::horizon));
    }
    for (std::size_t s = 0; s < probe.spreads.size(); ++s)
      probe.spreads[s] = std::clamp(probe.spreads[s], noise(s).least_spread, noise(s).most_spread);
    return probe;
  }

  Likelihood& likelihood_;
  const Score& summit_;
  std::mt19937_64& random_;
  std::vector<Score> members_;
};

std::vector<Probe> draw_unknowns(Likelihood& likelihood, const Score& summit,
                                 std::mt19937_64& random) {
  Ensemble ensemble(likelihood, summit, random);
  const int settling = 40 + 10 * static_cast<int>(std::min<std::size_t>(summit.at.size(), 30));
  std::vector<Probe> draws;
  for (int round = -settling; round < 96; ++round) {
    likelihood.share_done = 0.7 + 0.3 * (round + settling) / (96 + settling);
    ensemble.advance();
    for (const Score& member : ensemble.members()) {
      if (round >= 0 && round % 3 == 0 && member.is_valid())
        draws.push_back({member.at, member.spreads});
    }
  }
  return draws;
}

}  // namespace

Forecast forecast(Likelihood& likelihood, const Score& summit, const std::vector<Record>& records) {
  FitOptions options = likelihood.options;
  options.run.solver = likelihood.predictor.solver();
  Predictor ahead(likelihood.model, options, likelihood.scales, likelihood.evidence, records);
  Forecast result{ahead.predict({summit.at}, false).front(), {}, ahead.warnings()};
  if (!result.fitted.failure.empty())
    throw ComputationError("the forecast fails: " + result.fitted.failure);
  ahead.limit_steps(1000 + 30 * result.fitted.steps);

  std::mt19937_64 random(options.seed);
  const std::vector<Probe> draws = draw_unknowns(likelihood, summit, random);
  std::vector<Coordinates> points;
  for (const Probe& draw : draws) points.push_back(draw.at);
  const std::vector<Prediction> predictions = ahead.predict(points, false);
  result.quantiles.resize(Forecast::levels.size());
  for (std::size_t k = 0; k < result.fitted.values.size(); ++k) {
    const std::size_t s = k / records.size();
    std::vector<double> values;
    for (std::size_t d = 0; d < draws.size(); ++d) {
      if (!predictions[d].failure.empty() || !std::isfinite(predictions[d].values[k])) continue;
      values.push_back(likelihood.evidence.series[s].noise.draw(predictions[d].values[k],
                                                                draws[d].spreads[s], random));
    }
    for (std::size_t level = 0; level < Forecast::levels.size(); ++level) {
      result.quantiles[level].push_back(values.empty() ? std::nan("")
                                                       : quantile(values, Forecast::levels[level]));
    }
  }
  const auto failed = [](const Prediction& each) { return !each.failure.empty(); };
  if (const auto count = std::ranges::count_if(predictions, failed); count > 0) {
    result.warnings.push_back(
        fmt::format("the bands leave out {} of {} runs, which failed; in the first, {}", count,
                    draws.size(), std::ranges::find_if(predictions, failed)->failure));
  }
  return result;
}

}  // namespace epistep
