#include "inference/optimize/multistart.hpp"
#include "epistep/error.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/random/sobol.hpp>

#include "inference/shards.hpp"

namespace epistep {
namespace {

/// Each start is the best of this many Sobol points. Taking the best of all points instead would
/// crowd the starts on the likelihood's plateau where there is no outbreak.
constexpr std::size_t candidates = 16;

/// `share` is from 0 to 1. Starts take turns in how far they stray from the first guess.
double candidate(const Transform& transform, std::size_t start, double share) {
  if (std::isfinite(transform.upper - transform.lower)) {
    if (transform.unit != 0 || (transform.lower == 0 && start % 4 != 0))
      return transform.coordinate(std::lerp(transform.lower, transform.upper, share));
    return std::lerp(
        transform.lower == 0 ? std::min(transform.guess - 3, transform.high - 14) : transform.low,
        transform.high, share);
  }
  const double reach = std::array{9.0, 1.0, 2.5, 5.0}[start % 4];
  return std::lerp(std::max(transform.guess - reach, transform.low),
                   std::min(transform.guess + reach, transform.high), share);
}

/// Half of the starts are about the plausible point, if there is one, and the first is on it.
double candidate_about(double centre, std::size_t start, double share) {
  return centre +
         (start == 1 ? 0 : std::array{2.5, 1.0, 1.5, 4.0}[start / 2 % 4]) * (2 * share - 1);
}

std::vector<ParameterPoint> candidates_for(LogDensity& density, const Multistart& options,
                                           std::size_t start) {
  const std::vector<Transform>& transforms = density.transforms();
  boost::random::sobol sobol(transforms.size());
  sobol.seed(((options.seed % 1'000'000) * options.starts + start) * candidates);
  std::vector<ParameterPoint> points(candidates);
  const std::optional<Coordinates> centre =
      start % 2 == 1 ? density.plausible_point() : std::nullopt;
  for (ParameterPoint& point : points) {
    for (const Transform& transform : transforms) {
      const double share = std::ldexp(static_cast<double>(sobol()), -64);
      const bool is_moved = centre && transform.unit == 0;
      point.at.push_back(
          transform.nearest(is_moved ? candidate_about((*centre)[point.at.size()], start, share)
                                     : candidate(transform, start, share)));
    }
  }
  return points;
}

std::vector<ParameterPoint> choose_starts(LogDensity& density, const Multistart& options,
                                          const std::vector<std::size_t>& starts) {
  std::vector<ParameterPoint> chosen(starts.size(), {density.guess()});
  // A few starts at a time, as an evaluation may hold a whole prediction.
  constexpr std::size_t together = 32;
  for (std::size_t first = 0; first < starts.size(); first += together) {
    std::vector<ParameterPoint> points;
    std::vector<std::size_t> owners;
    for (std::size_t k = first; k < std::min(first + together, starts.size()); ++k) {
      if (starts[k] == 0) continue;
      std::ranges::move(candidates_for(density, options, starts[k]), std::back_inserter(points));
      owners.push_back(k);
    }
    const std::vector<Evaluation> evaluations = density.evaluate(points, false);
    for (std::size_t k = 0; k < owners.size(); ++k) {
      const auto own = std::span(evaluations).subspan(k * candidates, candidates);
      chosen[owners[k]].at = std::ranges::max_element(own, {}, &Evaluation::value)->at;
    }
  }
  return chosen;
}

/// Another mode often differs from the best in one unknown, for which the others compensate. So
/// this fixes each unknown far to either side, optimises the others, and searches freely from
/// there.
void add_perturbed_starts(LogDensity& density, std::vector<LocalOptimum>& found,
                          const Coordinates& best) {
  density.be_rough();
  std::vector<TrustRegion> held;
  for (std::size_t j = 0; j < std::min(best.size(), 2 * starts_in_a_group); ++j) {
    const Transform& transform = density.transforms()[j];
    for (const double side : {-1.5, 1.5}) {
      ParameterPoint start{best};
      start.at[j] = transform.nearest(best[j] + side);
      if (start.at != best)
        held.emplace_back(density, start, TrustRegion::Stopping{0.1, 15}, Constraint{j});
    }
  }
  maximise(density, held);
  std::vector<TrustRegion> free;
  for (const TrustRegion& each : held) {
    if (each.best().is_valid())
      free.emplace_back(density, ParameterPoint{each.best().at}, TrustRegion::coarse);
  }
  maximise(density, free, starts_in_a_group);
  for (const TrustRegion& each : free)
    found.push_back({found.size(), each.best().value, each.best().at});
}

bool are_together(const Coordinates& a, const Coordinates& b) {
  return std::ranges::equal(a, b, [](double x, double y) { return std::abs(x - y) < 0.05; });
}

/// Whether a search has ended within half a standard error of the optimum, in each coordinate.
bool is_at(const Coordinates& end, const Evaluation& optimum, const Matrix& covariance) {
  for (std::size_t j = 0; j < end.size(); ++j) {
    // Where an unknown has no effect, any value is the same place.
    if (optimum.information(j, j) < 0.05 && std::abs(optimum.gradient[j]) < 0.1) continue;
    if (std::abs(end[j] - optimum.at[j]) > std::max(0.05, std::sqrt(covariance(j, j)) / 2))
      return false;
  }
  return true;
}

/// Two points on one ridge, however curved, have none: the profile stays high between them.
bool has_valley_between(LogDensity& density, const Evaluation& higher, const Evaluation& lower) {
  std::size_t widest = 0;
  const auto gap = [&](std::size_t j) { return std::abs(higher.at[j] - lower.at[j]); };
  const auto has_effect = [&](std::size_t j) {
    return std::max(higher.information(j, j), lower.information(j, j)) > 0.05;
  };
  for (std::size_t j = 0; j < higher.at.size(); ++j) {
    if (has_effect(j) && (!has_effect(widest) || gap(j) > gap(widest))) widest = j;
  }
  std::vector<TrustRegion> searches;
  for (const Evaluation* from : {&higher, &lower}) {
    ParameterPoint between{from->at};
    between.at[widest] = (higher.at[widest] + lower.at[widest]) / 2;
    searches.emplace_back(density, between, TrustRegion::rough, Constraint{widest});
  }
  maximise(density, searches);
  return std::max(searches[0].best().value, searches[1].best().value) < lower.value - 0.1;
}

/// Tests for a maximum at a kink, where the gradient does not vanish, as when an event's time
/// equals an observation time. Fixes each coordinate there and on either side, and optimises the
/// others. Returns a better point, or confirms convergence.
Optimum examine_kinks(LogDensity& density, const Evaluation& stuck) {
  // If a tiny step changes the predictions entirely, as in chaos, a local maximum means nothing.
  if (density.relative_change(stuck, Coordinates(stuck.at.size(), 1e-4)) > 1) return {stuck, false};
  std::vector<TrustRegion> searches;
  for (std::size_t j = 0; j < stuck.at.size(); ++j) {
    const Transform& transform = density.transforms()[j];
    for (const double offset : {0.0, -1e-4, 1e-4}) {
      ParameterPoint start{stuck.at};
      start.at[j] = transform.nearest(start.at[j] + offset);
      searches.emplace_back(density, start, TrustRegion::rough, Constraint{j});
    }
  }
  maximise(density, searches);
  const auto height = [](const TrustRegion& search) { return search.best().value; };
  const double top = height(*std::ranges::max_element(searches, {}, height));
  for (std::size_t k = 0; k < searches.size(); k += 3) {
    const bool is_ridge =
        std::max(height(searches[k + 1]), height(searches[k + 2])) <= height(searches[k]);
    if (is_ridge && searches[k].has_converged() && height(searches[k]) > top - 1e-3)
      return {searches[k].best(), true};
  }
  return {std::ranges::max_element(searches, {}, height)->best(), false};
}

}  // namespace

void check_starts(std::size_t count) {
  if (count < 1 || count > 100'000) throw InputError("--starts must be from 1 to 100000");
}

std::vector<LocalOptimum> search_from_starts(LogDensity& density, const Multistart& options,
                                             const std::function<void()>& on_started) {
  const auto [count, seed, shard, shards] = options;
  check_starts(count);
  std::vector<std::size_t> starts;
  for (const std::size_t group :
       share_of((count + starts_in_a_group - 1) / starts_in_a_group, shard, shards)) {
    for (std::size_t start = group * starts_in_a_group;
         start < std::min(count, (group + 1) * starts_in_a_group); ++start)
      starts.push_back(start);
  }
  if (count == 1) return std::vector(starts.size(), LocalOptimum{0, 0, density.guess()});
  density.be_rough();
  std::vector<TrustRegion> searches;
  for (ParameterPoint& start : choose_starts(density, options, starts))
    searches.emplace_back(density, std::move(start), TrustRegion::coarse);
  if (on_started) on_started();
  maximise(density, searches, starts_in_a_group);
  std::vector<LocalOptimum> found;
  for (std::size_t k = 0; k < starts.size(); ++k)
    found.push_back({starts[k], searches[k].best().value, searches[k].best().at});
  return found;
}

Coordinates best_of(LogDensity& density, const std::vector<LocalOptimum>& found) {
  std::vector<LocalOptimum> ranked = found;
  const LocalOptimum& leader = *std::ranges::max_element(found, {}, &LocalOptimum::log_likelihood);
  const std::size_t at_best = count_as_high(found, {{leader.coordinates}, leader.log_likelihood});
  if (3 * at_best < found.size() && leader.log_likelihood > -HUGE_VAL)
    add_perturbed_starts(density, ranked, leader.coordinates);
  std::ranges::stable_sort(ranked, std::greater(), &LocalOptimum::log_likelihood);
  // The searches had low accuracy, so any distinct optimum that is nearly as high may be the best.
  std::vector<LocalOptimum> finalists{ranked[0]};
  for (const LocalOptimum& each : ranked) {
    if (finalists.size() == starts_in_a_group ||
        !(each.log_likelihood > ranked[0].log_likelihood - 2))
      break;
    const auto twin = std::ranges::find_if(finalists, [&](const LocalOptimum& other) {
      return are_together(each.coordinates, other.coordinates);
    });
    if (twin == finalists.end()) finalists.push_back(each);
  }
  if (finalists.size() == 1) return finalists[0].coordinates;
  if (finalists.size() == starts_in_a_group &&
      found[0].log_likelihood > ranked[0].log_likelihood - 0.02)
    finalists.back() = found[0];
  std::ranges::sort(finalists, {}, &LocalOptimum::start);
  density.be_accurate();
  std::vector<TrustRegion> searches;
  searches.reserve(finalists.size());
  for (const LocalOptimum& each : finalists)
    searches.emplace_back(density, ParameterPoint{each.coordinates}, TrustRegion::coarse);
  maximise(density, searches, starts_in_a_group);
  // Break near ties by the earliest start, which is the first guess if the likelihood is flat.
  const TrustRegion* best = searches.data();
  for (const TrustRegion& search : searches) {
    if (search.best().value > best->best().value + 0.02) best = &search;
  }
  return best->best().is_valid() ? best->best().at : ranked[0].coordinates;
}

std::size_t count_as_high(const std::vector<LocalOptimum>& found, const Evaluation& optimum) {
  return std::ranges::count_if(found, [&](const LocalOptimum& each) {
    return std::abs(each.log_likelihood - optimum.value) < 0.1 ||
           are_together(each.coordinates, optimum.at);
  });
}

std::size_t count_at_optimum(const std::vector<LocalOptimum>& found, const Evaluation& optimum) {
  const Matrix covariance = bounded_covariance(optimum.information);
  return std::ranges::count_if(found, [&](const LocalOptimum& each) {
    return are_together(each.coordinates, optimum.at) ||
           (each.log_likelihood > optimum.value - 2 &&
            is_at(each.coordinates, optimum, covariance));
  });
}

std::vector<Evaluation> rival_optima(LogDensity& density, std::vector<LocalOptimum> found,
                                     const Evaluation& optimum, double as_good) {
  if (found.size() == 1) return {};
  const Matrix covariance = bounded_covariance(optimum.information);
  std::ranges::stable_sort(found, std::greater(), &LocalOptimum::log_likelihood);
  std::vector<TrustRegion> searches;
  for (const LocalOptimum& each : found) {
    if (searches.size() == starts_in_a_group ||
        !(each.log_likelihood > optimum.value - as_good - 1))
      break;
    const auto is_tried = [&](const TrustRegion& search) {
      return are_together(search.next().at, each.coordinates);
    };
    if (!is_at(each.coordinates, optimum, covariance) && std::ranges::none_of(searches, is_tried))
      searches.emplace_back(density, ParameterPoint{each.coordinates}, TrustRegion::fine);
  }
  maximise(density, searches);
  std::vector<Evaluation> rivals;
  for (const TrustRegion& search : searches) {
    const Evaluation& other = search.best();
    const auto is_known = [&](const Evaluation& rival) {
      return is_at(other.at, rival, covariance);
    };
    if (!(other.value > optimum.value - as_good) || is_known(optimum) ||
        std::ranges::any_of(rivals, is_known))
      continue;
    if (rivals.size() < 2 && has_valley_between(density, optimum, other)) rivals.push_back(other);
  }
  return rivals;
}

Optimum refine(LogDensity& density, const Coordinates& start) {
  Optimum optimum{{{start}}};
  density.be_accurate();
  for (int round = 0; round < 4 && !optimum.converged; ++round) {
    std::vector searches{TrustRegion(density, {optimum.evaluation.at}, TrustRegion::fine)};
    maximise(density, searches);
    const Evaluation& reached = searches[0].best();
    if (!reached.is_valid()) return {reached, false};
    optimum =
        searches[0].has_converged() ? Optimum{reached, true} : examine_kinks(density, reached);
  }
  density.expect_points_like(optimum.evaluation);
  return optimum;
}

}  // namespace epistep
