#include "stats/convergence.hpp"

#include <algorithm>
#include <array>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>
#include <numeric>

#include "stats/distribution.hpp"
#include "stats/quantile.hpp"

namespace epistep {
namespace {

constexpr auto is_smaller = [](const auto& a, const auto& b) { return a.first < b.first; };

/// Blom's, as in (14) of the paper.
double normal_score(double rank, std::size_t count) {
  static const Distribution& normal = *find_distribution("normal");
  return normal.quantile((rank - 0.375) / (static_cast<double>(count) + 0.25),
                         std::array{0.0, 1.0});
}

/// Takes each chain's mean from its draws, and returns the variance of those means.
double centre_chains(std::vector<double>& draws, std::size_t length) {
  std::vector<double> means;
  for (std::size_t first = 0; first < draws.size(); first += length) {
    const std::span<double> chain = std::span(draws).subspan(first, length);
    means.push_back(std::reduce(chain.begin(), chain.end()) / static_cast<double>(length));
    for (double& each : chain) each -= means.back();
  }
  const auto count = static_cast<double>(means.size());
  const double mean = std::reduce(means.begin(), means.end()) / count;
  double squares = 0;
  for (const double each : means) squares += (each - mean) * (each - mean);
  return squares / (count - 1);
}

/// The mean over centred chains.
double autocovariance(const std::vector<double>& draws, std::size_t length, std::size_t lag) {
  double total = 0;
  for (const double* first = draws.data(); first != draws.data() + draws.size(); first += length)
    total += std::transform_reduce(first + lag, first + length, first, 0.0);
  return total / static_cast<double>(draws.size());
}

}  // namespace

Convergence::Convergence(std::size_t chains, std::size_t length)
    : chains_(chains), length_(length), half_(length / 2), scores_(2 * half_ * chains) {
  for (std::size_t k = 0; k < scores_.size() / 2; ++k) {
    scores_[k] = normal_score(static_cast<double>(k + 1), scores_.size());
    scores_[scores_.size() - 1 - k] = -scores_[k];
  }
}

bool Convergence::applies_to(std::span<const double> draws) const {
  const auto is_finite = [](double each) { return std::isfinite(each); };
  return length_ >= 4 && std::ranges::all_of(draws, is_finite) &&
         std::ranges::count(draws, draws.front()) < std::ssize(draws);
}

double Convergence::rhat(std::span<const double> draws) const {
  if (!applies_to(draws)) return std::nan("");
  const Order order = order_of(halves_of(draws));
  return larger_rhat(order, rank_normalised(order));
}

Convergence::Result Convergence::operator()(std::span<const double> draws) const {
  if (!applies_to(draws)) return {std::nan(""), std::nan(""), std::nan("")};
  const Numbers halves = halves_of(draws);
  const Order order = order_of(halves);
  const Numbers scores = rank_normalised(order);
  Result result{larger_rhat(order, scores), effective_size(scores), HUGE_VAL};
  Numbers all(draws.begin(), draws.end());
  for (const double edge : quantiles(all, std::array{0.05, 0.95})) {
    Numbers is_below = halves;
    for (double& each : is_below) each = each <= edge ? 1 : 0;
    result.ess_tail = std::min(result.ess_tail, effective_size(std::move(is_below)));
  }
  return result;
}

/// The middle draw of an odd number is left out.
Convergence::Numbers Convergence::halves_of(std::span<const double> draws) const {
  Numbers halves;
  for (std::size_t c = 0; c < chains_; ++c) {
    const std::span<const double> chain = draws.subspan(c * length_, length_);
    for (const std::span<const double> half : {chain.first(half_), chain.last(half_)})
      halves.insert(halves.end(), half.begin(), half.end());
  }
  return halves;
}

Convergence::Order Convergence::order_of(const Numbers& values) {
  Order order(values.size());
  for (std::size_t k = 0; k < values.size(); ++k) order[k] = {values[k], k};
  boost::sort::pdqsort_branchless(order.begin(), order.end(), is_smaller);
  return order;
}

/// That of the distances from the median, which rise on both sides of it. The count is even.
Convergence::Order Convergence::folded(const Order& order) {
  const auto half = std::ssize(order) / 2;
  const double median = std::lerp(order[half - 1].first, order[half].first, 0.5);
  Order distances = order;
  for (auto& each : distances) each.first = std::abs(each.first - median);
  Order merged(order.size());
  std::merge(distances.rbegin() + half, distances.rend(), distances.begin() + half, distances.end(),
             merged.begin(), is_smaller);
  return merged;
}

/// Equal values share the mean of their ranks.
Convergence::Numbers Convergence::rank_normalised(const Order& order) const {
  Numbers scores(order.size());
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && order[end].first == order[first].first) ++end;
    const double score = (end - first) % 2 == 1
                             ? scores_[(first + end) / 2]
                             : normal_score(static_cast<double>(first + end + 1) / 2, order.size());
    for (std::size_t k = first; k < end; ++k) scores[order[k].second] = score;
  }
  return scores;
}

double Convergence::larger_rhat(const Order& order, const Numbers& scores) const {
  return std::fmax(split_rhat(scores), split_rhat(rank_normalised(folded(order))));
}

/// Equations (1) to (4).
double Convergence::split_rhat(Numbers halves) const {
  const auto n = static_cast<double>(half_);
  const double between = centre_chains(halves, half_);
  const double biased = autocovariance(halves, half_, 0);
  return std::sqrt((biased + between) / (biased * n / (n - 1)));
}

/// Equations (10) to (13), with Geyer's initial monotone sequence.
double Convergence::effective_size(Numbers halves) const {
  const auto n = static_cast<double>(half_);
  const auto draws = static_cast<double>(halves.size());
  const double between = centre_chains(halves, half_);
  const double biased = autocovariance(halves, half_, 0);
  if (biased + between == 0) return draws;
  const auto correlation = [&](std::size_t lag) {
    return 1 - (biased * n / (n - 1) - autocovariance(halves, half_, lag)) / (biased + between);
  };
  double even = 1;
  double pair = even + correlation(1);
  double least = HUGE_VAL;
  double total = 0;
  for (std::size_t lag = 2; lag + 2 < half_ && pair > 0; lag += 2) {
    total += least = std::min(least, pair);
    even = correlation(lag);
    pair = even + correlation(lag + 1);
  }
  // The last even term lessens the error where successive draws are negatively correlated.
  const double time = 2 * total - 1 + (pair >= 0 ? even : std::max(even, 0.0));
  return draws / std::max(time, 1 / std::log10(draws));
}

double kolmogorov_distance(std::vector<double> a, std::vector<double> b) {
  boost::sort::pdqsort_branchless(a.begin(), a.end());
  boost::sort::pdqsort_branchless(b.begin(), b.end());
  double largest = 0;
  for (std::size_t i = 0, j = 0; i < a.size() && j < b.size();) {
    const double value = std::min(a[i], b[j]);
    while (i < a.size() && !(a[i] > value)) ++i;
    while (j < b.size() && !(b[j] > value)) ++j;
    largest = std::max(largest, std::abs(static_cast<double>(i) / static_cast<double>(a.size()) -
                                         static_cast<double>(j) / static_cast<double>(b.size())));
  }
  return largest;
}

}  // namespace epistep
