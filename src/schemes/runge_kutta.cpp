#include "schemes/runge_kutta.hpp"

#include <algorithm>

#include "schemes/linear_step.hpp"

namespace epistep {
namespace {

double choose(int n, int k) {
  if (k < 0 || k > n) return 0;
  double result = 1;
  for (int i = 1; i <= k; ++i) result = result * (n - k + i) / i;
  return result;
}

}  // namespace

Vector combine(std::span<const double> weights, const std::vector<Vector>& vectors) {
  // A few sums go side by side, so that each weight is loaded once for them all.
  constexpr std::size_t together = 4;
  Vector result(vectors.front().size());
  for (std::size_t first = 0; first < result.size(); first += together) {
    const std::size_t end = std::min(first + together, result.size());
    for (std::size_t i = first; i < end; ++i) result[i] = vectors.front()[i].number(0);
    for (std::size_t s = 0; s < weights.size(); ++s) {
      for (std::size_t i = first; i < end; ++i) result[i] += weights[s] * vectors[s][i];
    }
  }
  return result;
}

Vector Stages::increment(Weights weights) const {
  if (!system_.treats_alike()) return scale_all(system_.h(), combine(weights, slopes_));
  // With h in the weights, the states of a large model are passed over once.
  Expr total = system_.h().number(0);
  auto slope = slopes_.begin();
  for (const double weight : weights) total += (weight * system_.h()) * (slope++)->front();
  return {total};
}

Vector Stages::state(Weights weights) const {
  return combine({1, 1}, {system_.x(), increment(weights)});
}

Vector Stages::add(double c, Weights weights) {
  Vector y = state(weights);
  slopes_.push_back(system_.derivative(c, y));
  return y;
}

Vector Stages::scaled_slope(std::size_t stage) const {
  return scale_all(system_.h(), slopes_[stage]);
}

std::vector<Vector> dense_output(const Vector& x, const Vector& change,
                                 const std::vector<Bulge>& bulges) {
  int degree = 1;
  std::vector<Vector> terms{change};
  for (const Bulge& bulge : bulges) {
    degree = std::max(degree, bulge.rising + bulge.falling);
    terms.push_back(bulge.value);
  }
  terms.push_back(x);
  std::vector<Vector> interior;
  for (int j = 1; j < degree; ++j) {
    std::vector<double> weights{static_cast<double>(j) / degree};
    for (const auto& [rising, falling, value] : bulges) {
      weights.push_back(choose(degree - rising - falling, j - rising) / choose(degree, j));
    }
    weights.push_back(1);
    interior.push_back(combine(weights, terms));
  }
  return interior;
}

std::vector<Bulge> hermite_bulges(const Vector& change, const Vector& first, const Vector& last) {
  const Vector early = combine({1, -1}, {first, change});
  return {{1, 1, early}, {2, 1, combine({1, -1, -1}, {change, last, early})}};
}

}  // namespace epistep
