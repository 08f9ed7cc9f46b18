#include "dynamics/spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace epistep {
namespace {

/// x' = the sum of `terms[delay]` times x(t - delay).
using DelayTerms = std::map<double, Matrix>;

DelayTerms delay_terms(const Field& field, const Point& x, const std::vector<std::size_t>& states) {
  DelayTerms terms{{0, Matrix(field.size())}};
  const auto add = [&](double delay, std::size_t row, std::size_t column, double value) {
    if (value == 0 || !std::ranges::binary_search(states, row) ||
        !std::ranges::binary_search(states, column))
      return;
    terms.try_emplace(delay, field.size()).first->second(row, column) += value;
  };
  for (const Local::Slope& slope : field.local(x).slopes) {
    const Flow& flow = field.model.flows[slope.flow];
    add(slope.leaving_delay, flow.from, slope.state, -slope.leaving);
    add(slope.arriving_delay, flow.to, slope.state, slope.arriving);
  }
  for (auto& [delay, matrix] : terms) matrix = matrix.part(states);
  return terms;
}

/// Pseudospectral collocation (Breda, Maset and Vermiglio, 2005): the history is a polynomial
/// through Chebyshev points, which gives a matrix whose rightmost eigenvalues converge to the
/// characteristic roots. Only states that are read with a delay need a history.
Matrix collocation(const DelayTerms& terms, std::size_t degree) {
  const std::size_t n = terms.begin()->second.size;
  Members is_remembered(n);
  for (auto term = std::next(terms.begin()); term != terms.end(); ++term) {
    for (std::size_t k = 0; k < n * n; ++k)
      is_remembered[k % n] = is_remembered[k % n] || term->second.entries[k] != 0;
  }
  const std::vector<std::size_t> remembered = listed(is_remembered);
  const auto place = [&](std::size_t r, std::size_t node) {
    return node == 0 ? remembered[r] : n + r * degree + node - 1;
  };
  std::vector<double> nodes;
  std::vector<double> weights;  // barycentric
  for (std::size_t k = 0; k <= degree; ++k) {
    nodes.push_back(
        terms.rbegin()->first *
        (std::cos(std::numbers::pi * static_cast<double>(k) / static_cast<double>(degree)) - 1) /
        2);
    weights.push_back((k % 2 == 0 ? 1 : -1) * (k == 0 || k == degree ? 0.5 : 1));
  }
  Matrix result(n + remembered.size() * degree);
  for (std::size_t k = 0; k < n * n; ++k) result(k / n, k % n) = terms.begin()->second.entries[k];
  for (auto term = std::next(terms.begin()); term != terms.end(); ++term) {
    std::vector<double> basis;
    double sum = 0;
    for (std::size_t k = 0; k <= degree; ++k) {
      const double distance = -term->first - nodes[k];
      sum += basis.emplace_back(weights[k] / (distance == 0 ? 1e-100 * term->first : distance));
    }
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t r = 0; r < remembered.size(); ++r) {
        for (std::size_t k = 0; k <= degree; ++k)
          result(i, place(r, k)) += term->second(i, remembered[r]) * basis[k] / sum;
      }
    }
  }
  for (std::size_t r = 0; r < remembered.size(); ++r) {
    for (std::size_t j = 1; j <= degree; ++j) {
      for (std::size_t k = 0; k <= degree; ++k) {
        const double slope = k == j ? 0 : weights[k] / weights[j] / (nodes[j] - nodes[k]);
        result(place(r, j), place(r, k)) += slope;
        result(place(r, j), place(r, j)) -= slope;
      }
    }
  }
  return result;
}

}  // namespace

std::vector<Complex> characteristic_roots(const Field& field, const Point& x,
                                          const std::vector<std::size_t>& states) {
  const DelayTerms terms = delay_terms(field, x, states);
  if (terms.size() == 1) return eigenvalues(terms.begin()->second);
  // Accept a root if a higher degree leaves it unchanged. Roots of large modulus need a high
  // degree.
  const std::size_t wanted = states.size() + 4;
  std::vector<Complex> trusted;
  std::vector<Complex> coarse = eigenvalues(collocation(terms, 16));
  for (std::size_t degree = 24; degree <= 200; degree = degree * 3 / 2) {
    const Matrix matrix = collocation(terms, degree);
    if (matrix.size > 600 && !trusted.empty()) break;
    const std::vector<Complex> fine = eigenvalues(matrix);
    trusted.clear();
    bool is_complete = true;
    for (const Complex root : fine) {
      const double reach = 1e-7 * (std::abs(root) + 1 / terms.rbegin()->first);
      const bool stays = std::ranges::any_of(
          coarse, [&](Complex other) { return std::abs(other - root) <= reach; });
      if (stays && (trusted.size() < wanted || root.imag() < 0) && trusted.size() <= wanted)
        trusted.push_back(root);
      is_complete &= stays || trusted.size() >= std::min<std::size_t>(wanted, 3);
    }
    if (is_complete) break;
    coarse = fine;
  }
  return trusted;
}

std::vector<std::size_t> moving_states(const Field& field) {
  Members moves(field.size());
  for (const Flow& flow : field.model.flows) {
    for (const std::size_t end : {flow.from, flow.to}) {
      if (end != outside) moves[end] = !field.accumulates[end];
    }
  }
  return listed(moves);
}

std::optional<double> factor_of_total(const Matrix& matrix, const Population& population) {
  std::vector<double> sums(matrix.size);
  double largest = 0;
  for (const std::size_t i : population.members) {
    for (std::size_t j = 0; j < matrix.size; ++j) {
      sums[j] += matrix(i, j);
      largest = std::max(largest, std::abs(matrix(i, j)));
    }
  }
  const double first = sums[population.members.front()];
  for (std::size_t j = 0; j < matrix.size; ++j) {
    const bool is_member = std::ranges::binary_search(population.members, j);
    if (!(std::abs(sums[j] - (is_member ? first : 0)) <= 1e-12 * largest)) return {};
  }
  return first;
}

std::size_t Spectrum::count_neutral() const {
  return std::ranges::count_if(roots,
                               [&](Complex root) { return std::abs(root.real()) <= rounding; });
}

std::optional<Spectrum> spectrum_at(const Field& field, const Point& x) {
  const Local here = field.local(x);
  const Matrix slopes = field.jacobian(here);
  if (!slopes.is_finite()) return {};
  const std::vector<std::size_t> states = moving_states(field);
  Spectrum spectrum{characteristic_roots(field, x, states)};
  spectrum.rounding = 1e-12 * largest_modulus(spectrum.roots);
  for (const Field::Group& group : field.populations) {
    // If births balance deaths, the total is conserved only at its initial value.
    const std::optional<double> rate = group.is_conserved ? 0
                                       : group.has_delay  ? std::nullopt
                                                          : factor_of_total(slopes, group);
    const bool is_kept =
        std::abs(field.total(group, x, here) - group.total_at_start) <= 1e-9 * group.total_at_start;
    const bool moves = std::ranges::binary_search(states, group.members.front());
    spectrum.within.push_back(rate && *rate <= 0 && is_kept && moves && group.members.size() > 1);
    if (spectrum.within.back()) drop_nearest(spectrum.roots, *rate);
  }
  for (Complex& root : spectrum.roots) {
    if (std::abs(root) <= spectrum.rounding) root = 0;
    // Rounding may split a double root into a pair.
    if (std::abs(root.imag()) <= 1e-7 * std::abs(root.real())) root.imag(0);
  }
  return spectrum;
}

}  // namespace epistep
