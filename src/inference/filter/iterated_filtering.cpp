#include "inference/filter/iterated_filtering.hpp"

#include <numeric>

#include "stats/lane_stream.hpp"

namespace epistep {
namespace {

/// A walk in more steps would cost more, and keep the swarm no more diverse.
constexpr std::size_t most_perturbations = 50;
/// A pass goes on after a value that no particle can give, as later ones may still lead the way.
constexpr double impossible_value = -50;

/// The lower triangular root, with rows and columns in that order. The matrix may be singular.
Matrix ordered_root(const Matrix& matrix, const std::vector<std::size_t>& order) {
  Matrix root(matrix.size);
  for (std::size_t j = 0; j < root.size; ++j) {
    for (std::size_t i = j; i < root.size; ++i) {
      double rest = matrix(order[i], order[j]);
      for (std::size_t k = 0; k < j; ++k) rest -= root(i, k) * root(j, k);
      if (i == j && !(rest > 1e-10 * matrix(order[j], order[j]) && rest > 1e-24)) break;
      root(i, j) = i == j ? std::sqrt(rest) : rest / root(j, j);
    }
  }
  return root;
}

/// That share of the covariance. No coordinate walks far, even if the data do not confine it, and
/// no direction stops.
Matrix perturbation_for(const Matrix& covariance, double share) {
  Matrix result = covariance;
  const auto factor = [&](std::size_t j) {
    return std::sqrt(std::min(share, 0.25 / covariance(j, j)));
  };
  for (std::size_t i = 0; i < result.size; ++i) {
    for (std::size_t j = 0; j < result.size; ++j)
      result(i, j) *= factor(i) * factor(j) * (i == j ? 1 : 0.995);
    result(i, i) += 1e-14;
  }
  return result;
}

void move_towards(Coordinates& at, const Coordinates& target, double share) {
  for (std::size_t j = 0; j < at.size(); ++j) at[j] = std::lerp(at[j], target[j], share);
}

std::size_t whole_vectors(std::size_t count) {
  return (count + Lanes::count - 1) / Lanes::count * Lanes::count;
}

}  // namespace

IteratedFilter::IteratedFilter(FilterLikelihood& likelihood, const JointPrior& prior,
                               std::size_t particles, std::uint64_t number, double progress_of_pass)
    : likelihood_(likelihood),
      prior_(prior),
      filter_(likelihood.search_plan(), likelihood.work_for(particles)),
      number_(number),
      progress_of_pass_(progress_of_pass),
      order_(prior.size()),
      is_perturbed_(filter_.plan.moments.size()),
      coordinates_(prior.size(), whole_vectors(particles)),
      noise_(LaneStream::slots + 2, coordinates_.lanes()),
      log_prior_(particles),
      to_values_(
          prior.formulas(), [](Slot) { return false; },
          filter_.plan.problem.options.run.solver.engine),
      values_(to_values_, particles) {
  std::iota(order_.begin(), order_.end(), 0);
  const auto acts_later = std::ranges::stable_partition(order_, [&](std::size_t j) {
    return j < likelihood.unknowns.size() && !filter_.plan.system.can_change(j);
  });
  initial_ = order_.size() - acts_later.size();
  std::vector<std::size_t> updates;
  for (std::size_t k = 0; k < is_perturbed_.size(); ++k) {
    if (filter_.plan.moments[k].has_value) updates.push_back(k);
  }
  const std::size_t count = std::min(updates.size(), most_perturbations);
  for (std::size_t n = 1; n < count; ++n)
    is_perturbed_[updates[n * updates.size() / count - 1] + 1] = true;
  noise_.fill(LaneStream::slots, 1);
  for (std::size_t k = 0; k < noise_.lanes(); ++k)
    LaneStream(noise_.lane(k)).seed(likelihood.options.seed, number + k);
}

void IteratedFilter::place(const Coordinates& at) {
  for (std::size_t j = 0; j < at.size(); ++j) coordinates_.fill(j, at[j]);
}

void IteratedFilter::perturb(const Matrix& root, std::size_t first, std::size_t end,
                             double factor) {
  const std::size_t lanes = coordinates_.lanes();
  const double* const ones = noise_.row(LaneStream::slots);
  double* const normal = noise_.row(LaneStream::slots + 1);
  for (std::size_t j = first; j < end; ++j) {
    if (root(j, j) == 0) continue;
    instruction_set().draw({RandomDraws::Kind::Normal, normal, ones, ones, noise_.row(0)}, lanes);
    for (std::size_t i = j; i < root.size; ++i) {
      double* const row = coordinates_.row(order_[i]);
      const double weight = factor * root(i, j);
      for (std::size_t k = 0; k < lanes && weight != 0; ++k) row[k] += weight * normal[k];
    }
  }
  // Beyond a bound the value hardly changes, so nothing would lead a particle back.
  for (std::size_t j = 0; j < prior_.size(); ++j) {
    const double low = prior_.scale(j).low - 1;
    const double high = prior_.scale(j).high + 1;
    for (double& each : std::span(coordinates_.row(j), prior_.is_flat(j) ? lanes : 0))
      each = std::max(std::min(each, 2 * high - each), 2 * low - each);
  }
}

void IteratedFilter::write_values(double share_of_prior) {
  std::vector<double*> targets{log_prior_.data()};
  for (std::size_t j = 0; j < prior_.size(); ++j) targets.push_back(filter_.values(j));
  values_.evaluate([&](Slot j, std::size_t first, std::size_t count,
                       double* to) { std::copy_n(coordinates_.row(j) + first, count, to); },
                   targets);
  for (double& each : log_prior_) each = each < HUGE_VAL ? share_of_prior * each : -HUGE_VAL;
}

void IteratedFilter::add_moments(Swarm& sums, const Coordinates& origin) const {
  const std::size_t size = filter_.size();
  const std::size_t few = std::min<std::size_t>(size, 128);
  for (std::size_t i = 0; i < origin.size(); ++i) {
    const double* const a = coordinates_.row(i);
    sums.centre[i] += std::reduce(a, a + size) / static_cast<double>(size) - origin[i];
    for (std::size_t j = 0; j <= i; ++j) {
      const double* const b = coordinates_.row(j);
      double total = 0;
      for (std::size_t k = 0; k < few; ++k) total += (a[k] - origin[i]) * (b[k] - origin[j]);
      sums.covariance(j, i) = sums.covariance(i, j) += total / static_cast<double>(few);
    }
  }
}

/// Its result has the mean over the pass, and the second moments about that.
Swarm IteratedFilter::iterate(const Matrix& perturbation) {
  const std::size_t n = prior_.size();
  const Matrix root = ordered_root(perturbation, order_);
  const auto parts = static_cast<double>(1 + std::ranges::count(is_perturbed_, true));
  Coordinates origin;
  for (std::size_t j = 0; j < n; ++j) {
    const double* const row = coordinates_.row(j);
    origin.push_back(std::reduce(row, row + filter_.size()) / static_cast<double>(filter_.size()));
  }
  Swarm result{Coordinates(n), Matrix(n), 0};
  bool owes_prior = true;
  for (std::size_t k = 0; k < is_perturbed_.size(); ++k) {
    if (k == 0 || is_perturbed_[k]) {
      k == 0 ? perturb(root, 0, initial_, 1) : add_moments(result, origin);
      perturb(root, initial_, n, 1 / std::sqrt(parts));
      write_values(1 / parts);
      owes_prior = true;
      k == 0 ? filter_.start(FilterLikelihood::number(number_, passes_++)) : filter_.take_values();
    }
    filter_.predict(k);
    if (!filter_.plan.moments[k].has_value) continue;
    const double gain =
        filter_.update(k, std::exchange(owes_prior, false) ? log_prior_.data() : nullptr);
    result.log_density += gain > -HUGE_VAL ? gain : impossible_value;
    for (std::size_t j = 0; j < n; ++j) filter_.copies().apply(coordinates_.row(j));
  }
  add_moments(result, origin);
  for (double& each : result.centre) each /= parts;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j)
      result.covariance(i, j) =
          result.covariance(i, j) / parts - result.centre[i] * result.centre[j];
    result.covariance(i, i) = std::max(result.covariance(i, i), 1e-14);
  }
  std::ranges::transform(result.centre, origin, result.centre.begin(), std::plus());
  likelihood_.report_progress(progress_of_pass_);
  return result;
}

Swarm IteratedFilter::explore(const Coordinates& start, std::size_t passes) {
  place(start);
  const Matrix none(start.size());
  Swarm last;
  double recent = 0;
  for (std::size_t pass = 0; pass < passes; ++pass) {
    const double variance =
        std::pow(0.01, static_cast<double>(pass) / static_cast<double>(passes - 1));
    last = iterate(combination(variance, 0, none, 0, none));
    recent += pass + 3 >= passes ? last.log_density / 3 : 0;
  }
  return {last.centre, combination(1e-3, 1, last.covariance, 0, none), recent};
}

Swarm IteratedFilter::converge(const Swarm& start, std::size_t adapting, std::size_t averaging) {
  place(start.centre);
  Swarm swarm = start;
  for (std::size_t pass = 0; pass < adapting; ++pass) {
    Swarm latest = iterate(perturbation_for(swarm.covariance, first_share));
    // The moments are about a centre that lags, so a swarm that travels takes longer strides. So
    // does one that resampling has thinned out, which would otherwise stop short.
    for (std::size_t i = 0; i < swarm.centre.size(); ++i) {
      for (std::size_t j = 0; j < swarm.centre.size(); ++j)
        latest.covariance(i, j) +=
            (latest.centre[i] - swarm.centre[i]) * (latest.centre[j] - swarm.centre[j]);
    }
    swarm.covariance = combination(0, 0.8, swarm.covariance, 0.2, latest.covariance);
    move_towards(swarm.centre, latest.centre, 0.15);
  }
  for (std::size_t pass = 0; pass < averaging; ++pass) {
    const double done = static_cast<double>(pass + 1) / static_cast<double>(averaging);
    const Swarm latest = iterate(
        perturbation_for(swarm.covariance, first_share * std::pow(last_share / first_share, done)));
    // Later passes weigh more, in proportion to their number.
    move_towards(swarm.centre, latest.centre, 2 / static_cast<double>(pass + 2));
  }
  return swarm;
}

Coordinates IteratedFilter::maximise_across(const Coordinates& start, const Matrix& covariance,
                                            const std::vector<double>& normal, std::size_t passes) {
  if (start.size() == 1) return start;
  place(start);
  Coordinates mean = start;
  for (std::size_t pass = 0; pass < passes; ++pass) {
    const double done = static_cast<double>(pass) / static_cast<double>(passes - 1);
    Matrix within = perturbation_for(
        covariance, 4 * first_share * std::pow(last_share / first_share / 2, done));
    const std::vector<double> along = within.times(normal);
    for (std::size_t k = 0; k < within.entries.size(); ++k)
      within.entries[k] -= along[k / along.size()] * along[k % along.size()] / dot(along, normal);
    move_towards(mean, iterate(within).centre, 3 / static_cast<double>(pass + 3));
  }
  return mean;
}

}  // namespace epistep
