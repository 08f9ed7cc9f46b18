// Sparse square matrices with terms of low rank, for models too large for dense ones.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace epistep {

/// Columns from `size` on stand for sums of the others, and the rows of the same numbers define
/// those sums, each from earlier ones.
struct SparseMatrix {
  struct Entry {
    std::size_t row;
    std::size_t column;
    double value;
  };

  std::size_t size = 0;
  std::size_t sums = 0;
  std::vector<Entry> definitions{};  ///< By row.
  std::vector<Entry> entries{};      ///< Those at one place add up.

  /// The principal submatrix with those rows and columns.
  SparseMatrix part(const std::vector<std::size_t>& kept) const;
  std::vector<double> times(std::vector<double> x) const;
  /// Empty if it is singular.
  std::optional<std::vector<double>> solve(const std::vector<double>& b) const;
};

/// `diagonal * I + a * x + b * y`, of two that have the same sums.
SparseMatrix combination(double diagonal, double a, const SparseMatrix& x, double b,
                         const SparseMatrix& y);

/// The largest s at which s B - A is singular, if that is an M-matrix from there up to `above`.
double perron_root(const SparseMatrix& a, const SparseMatrix& b, double above);

}  // namespace epistep
