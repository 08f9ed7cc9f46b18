#include "dynamics/sparse_algebra.hpp"

#define EIGEN_DONT_VECTORIZE  // As in linear_algebra.cpp.
#include <Eigen/SparseLU>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace epistep {

SparseMatrix SparseMatrix::part(const std::vector<std::size_t>& kept) const {
  std::vector<std::optional<std::size_t>> places(size + sums);
  for (std::size_t k = 0; k < kept.size(); ++k) places[kept[k]] = k;
  for (std::size_t k = 0; k < sums; ++k) places[size + k] = kept.size() + k;
  const auto renumbered = [&](const std::vector<Entry>& all) {
    std::vector<Entry> result;
    for (const auto& [row, column, value] : all) {
      const auto [i, j] = std::pair(places[row], places[column]);
      if (i && j && value != 0) result.push_back({*i, *j, value});
    }
    return result;
  };
  return {kept.size(), sums, renumbered(definitions), renumbered(entries)};
}

std::vector<double> SparseMatrix::times(std::vector<double> x) const {
  x.resize(size + sums);
  for (const auto& [row, column, value] : definitions) x[row] += value * x[column];
  std::vector<double> result(size);
  for (const auto& [row, column, value] : entries) result[row] += value * x[column];
  return result;
}

std::optional<std::vector<double>> SparseMatrix::solve(const std::vector<double>& b) const {
  std::vector<Eigen::Triplet<double>> triplets;
  const auto add = [&](std::size_t row, std::size_t column, double value) {
    triplets.emplace_back(static_cast<int>(row), static_cast<int>(column), value);
  };
  for (const auto& [row, column, value] : entries) add(row, column, value);
  // The rows of the sums are scaled down, so that pivoting does not take a long one early.
  constexpr double scale = 0x1p-100;
  for (const auto& [row, column, value] : definitions) add(row, column, -scale * value);
  for (std::size_t k = size; k < size + sums; ++k) add(k, k, scale);
  const auto n = static_cast<Eigen::Index>(size + sums);
  if (n == 0) return b;
  Eigen::SparseMatrix<double> matrix(n, n);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(matrix);
  if (factors.info() != Eigen::Success) return {};
  Eigen::VectorXd right = Eigen::VectorXd::Zero(n);
  std::ranges::copy(b, right.begin());
  const Eigen::VectorXd x = factors.solve(right);
  if (!x.allFinite()) return {};
  return std::vector(x.begin(), x.begin() + std::ssize(b));
}

SparseMatrix combination(double diagonal, double a, const SparseMatrix& x, double b,
                         const SparseMatrix& y) {
  SparseMatrix result{x.size, x.sums, x.definitions};
  for (const auto& [factor, matrix] : {std::pair(a, &x), std::pair(b, &y)}) {
    for (const auto& [row, column, value] : matrix->entries) {
      if (factor != 0) result.entries.push_back({row, column, factor * value});
    }
  }
  for (std::size_t i = 0; i < x.size && diagonal != 0; ++i)
    result.entries.push_back({i, i, diagonal});
  return result;
}

/// Noda's (1971) iteration: inverse iteration, with Collatz and Wielandt's upper bound as its
/// shift.
double perron_root(const SparseMatrix& a, const SparseMatrix& b, double above) {
  std::vector<double> x(a.size, 1);
  double root = above;
  for (int round = 0; round < 200; ++round) {
    const auto y = combination(0, -1, a, root, b).solve(b.times(x));
    // Rounding has taken it to the root, or just past.
    if (!y || std::reduce(y->begin(), y->end()) <= 0) break;
    const double largest = std::ranges::max(*y);
    double gain = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      // A part that the dominant mode does not reach fades into rounding.
      if (x[i] > 1e-9) gain = std::max(gain, (*y)[i] / x[i]);
      x[i] = std::abs((*y)[i]) / largest;
    }
    root -= 1 / gain;
    if (1 / gain < 1e-15 * (std::abs(above) + std::abs(root))) break;
  }
  return root;
}

}  // namespace epistep
