#include "experiments/sensitivity_indices.hpp"

#include <numeric>

#include "dynamics/linear_algebra.hpp"
#include "stats/quantile.hpp"
#include "stats/random.hpp"

namespace epistep {
namespace {

/// How often a resample holds each point.
using Multiplicities = std::vector<double>;

template <class Term>
double weighted_mean(const Multiplicities& counts, const Term& term) {
  double total = 0;
  for (std::size_t j = 0; j < counts.size(); ++j) total += counts[j] * term(j);
  return total / static_cast<double>(counts.size());
}

/// From -1/2 to 1/2. Ties share their mean.
std::vector<double> centred_ranks(const std::vector<double>& values) {
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  std::vector<double> ranks;
  for (const double each : values) {
    const auto [first, end] = std::ranges::equal_range(sorted, each);
    const auto twice = (first - sorted.begin()) + (end - sorted.begin());
    ranks.push_back(static_cast<double>(twice) / static_cast<double>(2 * sorted.size()) - 0.5);
  }
  return ranks;
}

/// The first-order index of each parameter, and then its total one, by the estimators (b) and (f)
/// in table 2 of Saltelli et al. (2010).
void add_sobol(const SaltelliValues& f, const Multiplicities& counts, std::vector<double>& out) {
  const double mean = weighted_mean(counts, [&](std::size_t j) { return f.a[j] + f.b[j]; }) / 2;
  const double squares =
      weighted_mean(counts, [&](std::size_t j) { return f.a[j] * f.a[j] + f.b[j] * f.b[j]; }) / 2;
  const double variance = squares - mean * mean;
  for (const std::vector<double>& mixed : f.mixed) {
    const auto change = [&](std::size_t j) { return mixed[j] - f.a[j]; };
    out.push_back(weighted_mean(counts, [&](std::size_t j) { return f.b[j] * change(j); }) /
                  variance);
    out.push_back(weighted_mean(counts, [&](std::size_t j) { return change(j) * change(j); }) /
                  (2 * variance));
  }
}

/// With P the inverse of the ranks' covariance, and y the last, it is -P(i, y) / sqrt(P(i, i) P(y,
/// y)).
void add_prcc(const std::vector<std::vector<double>>& ranks, const Multiplicities& counts,
              std::vector<double>& out) {
  const std::size_t y = ranks.size() - 1;
  Matrix covariance(y + 1);
  std::vector<double> means;
  for (std::size_t i = 0; i <= y; ++i) {
    means.push_back(weighted_mean(counts, [&](std::size_t j) { return ranks[i][j]; }));
    for (std::size_t k = 0; k <= i; ++k)
      covariance(i, k) = covariance(k, i) =
          weighted_mean(counts, [&](std::size_t j) { return ranks[i][j] * ranks[k][j]; }) -
          means[i] * means[k];
  }
  // A measure may follow one parameter exactly, which makes the covariance singular.
  const Matrix inverse = left_divide(combination(1e-13, 1, covariance, 0, covariance),
                                     combination(1, 0, covariance, 0, covariance));
  for (std::size_t i = 0; i < y; ++i)
    out.push_back(-inverse(i, y) / std::sqrt(inverse(i, i) * inverse(y, y)));
}

}  // namespace

std::vector<SensitivityIndices> sensitivity_indices(const std::vector<std::vector<double>>& points,
                                                    SaltelliValues values, std::uint64_t seed,
                                                    Threads& threads) {
  constexpr std::size_t resamples = 400;
  const std::size_t n = values.a.size();
  std::vector<std::vector<double>> ranks;
  for (const std::vector<double>& each : points) ranks.push_back(centred_ranks(each));
  ranks.push_back(centred_ranks(values.a));
  // A large mean would add to the error of the first-order indices.
  const double mean = std::reduce(values.a.begin(), values.a.end()) / static_cast<double>(n);
  const auto centre = [mean](std::vector<double>& all) {
    for (double& each : all) each -= mean;
  };
  centre(values.a);
  centre(values.b);
  std::ranges::for_each(values.mixed, centre);

  std::vector<std::vector<double>> estimates(1 + resamples);
  threads.for_each(estimates.size(), [&](std::size_t r) {
    Multiplicities counts(n, r == 0 ? 1 : 0);
    RandomEngine random(std::bit_cast<std::uint64_t>(RandomStream(seed, "bootstrap").uniform(r)));
    for (std::size_t j = 0; j < n && r > 0; ++j) ++counts[random() % n];
    add_sobol(values, counts, estimates[r]);
    add_prcc(ranks, counts, estimates[r]);
  });
  const auto interval = [&](std::size_t place, double level) {
    std::vector<double> all;
    for (const std::vector<double>& each : std::span(estimates).subspan(1)) {
      if (std::isfinite(each[place])) all.push_back(each[place]);
    }
    return quantile(all, level);
  };
  std::vector<SensitivityIndices> result;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::size_t prcc = 2 * points.size() + i;
    result.push_back({"", estimates[0][2 * i], interval(2 * i, 0.025), interval(2 * i, 0.975),
                      estimates[0][2 * i + 1], interval(2 * i + 1, 0.025),
                      interval(2 * i + 1, 0.975), estimates[0][prcc], interval(prcc, 0.025),
                      interval(prcc, 0.975)});
  }
  return result;
}

}  // namespace epistep
