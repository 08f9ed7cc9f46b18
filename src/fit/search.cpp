#include "fit/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/random/sobol.hpp>

namespace epistep {
namespace {

/// Each start is the most likely of so many points. To take the best of all points instead would
/// crowd the starts on the plateau where there is no outbreak.
constexpr std::size_t candidates = 16;

/// Starts know only of the others in their heat, so a shard needs nothing from the rest.
constexpr std::size_t heat = 8;

/// `share` is from 0 to 1. Starts take turns in how far they stray from the first guess.
double candidate(const UnknownScale& scale, std::size_t start, double share) {
  if (std::isfinite(scale.upper - scale.lower)) {
    if (scale.unit != 0 || (scale.lower == 0 && start % 4 != 0))
      return scale.coordinate(std::lerp(scale.lower, scale.upper, share));
    return std::lerp(scale.lower == 0 ? std::min(scale.guess - 3, scale.high - 14) : scale.low,
                     scale.high, share);
  }
  const double reach = std::array{9.0, 1.0, 2.5, 5.0}[start % 4];
  return std::lerp(std::max(scale.guess - reach, scale.low),
                   std::min(scale.guess + reach, scale.high), share);
}

std::vector<Probe> candidates_for(const Likelihood& likelihood, std::size_t start) {
  const std::vector<UnknownScale>& scales = likelihood.scales;
  boost::random::sobol points(scales.size());
  points.seed(((likelihood.options.seed % 1'000'000) * likelihood.options.starts + start) *
              candidates);
  std::vector<Probe> probes(candidates);
  for (Probe& probe : probes) {
    for (const UnknownScale& scale : scales) {
      const double share = std::ldexp(static_cast<double>(points()), -64);
      probe.at.push_back(std::clamp(candidate(scale, start, share), scale.low, scale.high));
    }
  }
  return probes;
}

std::vector<Probe> choose_starts(Likelihood& likelihood, const std::vector<std::size_t>& starts) {
  std::vector<Probe> chosen(starts.size(), {likelihood.guess()});
  // A few starts at a time, as each score holds a whole prediction.
  constexpr std::size_t together = 32;
  for (std::size_t first = 0; first < starts.size(); first += together) {
    std::vector<Probe> probes;
    std::vector<std::size_t> owners;
    for (std::size_t k = first; k < std::min(first + together, starts.size()); ++k) {
      if (starts[k] == 0) continue;
      std::ranges::move(candidates_for(likelihood, starts[k]), std::back_inserter(probes));
      owners.push_back(k);
    }
    const std::vector<Score> scores = likelihood.score(probes, false);
    for (std::size_t k = 0; k < owners.size(); ++k) {
      const auto own = std::span(scores).subspan(k * candidates, candidates);
      chosen[owners[k]].at = std::ranges::max_element(own, {}, &Score::value)->at;
    }
  }
  return chosen;
}

/// A lane with a wild guess holds up its neighbours. The best start goes on without the limit.
void begin_scouting(Likelihood& likelihood) {
  likelihood.predictor.set_rough(true);
  const std::size_t usual = likelihood.score({{likelihood.guess()}}, false)[0].prediction.steps;
  likelihood.predictor.limit_steps(100 + 10 * usual + 2 * likelihood.evidence.records.all.size());
}

/// Another hill often differs from the best in one unknown, which the others make up for. Takes
/// each far to either side, lets the others follow, and climbs from there.
void add_hops(Likelihood& likelihood, std::vector<LocalOptimum>& found, const Coordinates& best) {
  begin_scouting(likelihood);
  std::vector<Climber> held;
  for (std::size_t j = 0; j < std::min(best.size(), 2 * heat); ++j) {
    const UnknownScale& scale = likelihood.scales[j];
    for (const double side : {-1.5, 1.5}) {
      Probe start{best};
      start.at[j] = std::clamp(best[j] + side, scale.low, scale.high);
      if (start.at != best)
        held.emplace_back(likelihood.scales, start, Climber::Effort{0.1, 15}, Restraint{j});
    }
  }
  climb(likelihood, held);
  std::vector<Climber> free;
  for (const Climber& each : held) {
    if (each.best().is_valid())
      free.emplace_back(likelihood.scales, Probe{each.best().at}, Climber::scouting);
  }
  climb(likelihood, free, heat);
  for (const Climber& each : free)
    found.push_back({found.size(), each.best().value, each.best().at});
}

bool are_together(const Coordinates& a, const Coordinates& b) {
  return std::ranges::equal(a, b, [](double x, double y) { return std::abs(x - y) < 0.05; });
}

/// At a kink, as where an event's time meets that of a row, the gradient does not vanish. Holds
/// each coordinate there and on either side. Returns a better point, or says that this one is the
/// top.
Summit examine_kinks(Likelihood& likelihood, const Score& stuck) {
  // Where the least nudge changes everything, as in chaos, a top is an accident.
  if (stuck.relative_change(Coordinates(stuck.at.size(), 1e-4)) > 1) return {stuck, false};
  std::vector<Climber> climbers;
  for (std::size_t j = 0; j < stuck.at.size(); ++j) {
    const UnknownScale& scale = likelihood.scales[j];
    for (const double offset : {0.0, -1e-4, 1e-4}) {
      Probe start{stuck.at};
      start.at[j] = std::clamp(start.at[j] + offset, scale.low, scale.high);
      climbers.emplace_back(likelihood.scales, start, Climber::rough, Restraint{j});
    }
  }
  climb(likelihood, climbers);
  const auto height = [](const Climber& climber) { return climber.best().value; };
  const double top = height(*std::ranges::max_element(climbers, {}, height));
  for (std::size_t k = 0; k < climbers.size(); k += 3) {
    const bool is_ridge =
        std::max(height(climbers[k + 1]), height(climbers[k + 2])) <= height(climbers[k]);
    if (is_ridge && climbers[k].has_converged() && height(climbers[k]) > top - 1e-3)
      return {climbers[k].best(), true};
  }
  return {std::ranges::max_element(climbers, {}, height)->best(), false};
}

}  // namespace

std::vector<LocalOptimum> search_from_starts(Likelihood& likelihood, std::size_t shard,
                                             std::size_t shards) {
  const std::size_t count = likelihood.options.starts;
  if (count < 1 || count > 100'000) throw InputError("--starts must be from 1 to 100000");
  if (shard < 1 || shard > shards)
    throw InputError(fmt::format("there is no shard {} of {}; they count from 1", shard, shards));
  std::vector<std::size_t> starts;
  for (std::size_t start = 0; start < count; ++start) {
    if (start / heat % shards == shard - 1) starts.push_back(start);
  }
  if (count == 1) return std::vector(starts.size(), LocalOptimum{0, 0, likelihood.guess()});
  begin_scouting(likelihood);
  std::vector<Climber> climbers;
  for (Probe& start : choose_starts(likelihood, starts))
    climbers.emplace_back(likelihood.scales, std::move(start), Climber::scouting);
  likelihood.share_done = 0.1;
  climb(likelihood, climbers, heat);
  std::vector<LocalOptimum> found;
  for (std::size_t k = 0; k < starts.size(); ++k)
    found.push_back({starts[k], climbers[k].best().value, climbers[k].best().at});
  return found;
}

Coordinates best_of(Likelihood& likelihood, const std::vector<LocalOptimum>& found) {
  std::vector<LocalOptimum> ranked = found;
  const LocalOptimum& leader = *std::ranges::max_element(found, {}, &LocalOptimum::log_likelihood);
  const std::size_t arrivals = count_arrivals(found, {{leader.coordinates}, leader.log_likelihood});
  if (3 * arrivals < found.size() && leader.log_likelihood > -HUGE_VAL)
    add_hops(likelihood, ranked, leader.coordinates);
  std::ranges::stable_sort(ranked, std::greater(), &LocalOptimum::log_likelihood);
  // The searches were rough, so any that ended apart from the best, and not far below, may beat it.
  std::vector<LocalOptimum> finalists{ranked[0]};
  for (const LocalOptimum& each : ranked) {
    if (finalists.size() == heat || !(each.log_likelihood > ranked[0].log_likelihood - 2)) break;
    const auto twin = std::ranges::find_if(finalists, [&](const LocalOptimum& other) {
      return are_together(each.coordinates, other.coordinates);
    });
    if (twin == finalists.end()) finalists.push_back(each);
  }
  if (finalists.size() == 1) return finalists[0].coordinates;
  if (finalists.size() == heat && found[0].log_likelihood > ranked[0].log_likelihood - 0.02)
    finalists.back() = found[0];
  std::ranges::sort(finalists, {}, &LocalOptimum::start);
  likelihood.predictor.set_rough(false);
  std::vector<Climber> climbers;
  climbers.reserve(finalists.size());
  for (const LocalOptimum& each : finalists)
    climbers.emplace_back(likelihood.scales, Probe{each.coordinates}, Climber::scouting);
  climb(likelihood, climbers, heat);
  // Of those that are as good as the best, the earliest: the first guess, if the data are silent.
  const Climber* best = climbers.data();
  for (const Climber& climber : climbers) {
    if (climber.best().value > best->best().value + 0.02) best = &climber;
  }
  return best->best().is_valid() ? best->best().at : ranked[0].coordinates;
}

std::size_t count_arrivals(const std::vector<LocalOptimum>& found, const Score& summit) {
  return std::ranges::count_if(found, [&](const LocalOptimum& each) {
    return std::abs(each.log_likelihood - summit.value) < 0.1 ||
           are_together(each.coordinates, summit.at);
  });
}

Summit polish(Likelihood& likelihood, const Coordinates& start) {
  Summit summit{{{start}}};
  likelihood.predictor.set_rough(false);
  for (int round = 0; round < 4 && !summit.converged; ++round) {
    std::vector climbers{Climber(likelihood.scales, {summit.score.at}, Climber::fine)};
    climb(likelihood, climbers);
    const Score& reached = climbers[0].best();
    if (!reached.is_valid()) {
      throw ComputationError(
          fmt::format("no start gives the data a likelihood; at the first guess, {}",
                      likelihood.fault(reached)));
    }
    summit =
        climbers[0].has_converged() ? Summit{reached, true} : examine_kinks(likelihood, reached);
  }
  likelihood.predictor.limit_steps(1000 + 30 * summit.score.prediction.steps);
  return summit;
}

}  // namespace epistep
