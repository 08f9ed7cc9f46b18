// Dense square matrices. Eigen does the work, in one file, as it is slow to compile.
#pragma once

#include <complex>
#include <cstddef>
#include <numeric>
#include <optional>
#include <vector>

namespace epistep {

using Complex = std::complex<double>;

struct Matrix {
  explicit Matrix(std::size_t n = 0) : size(n), entries(n * n) {}

  double& operator()(std::size_t row, std::size_t column) { return entries[row * size + column]; }
  double operator()(std::size_t row, std::size_t column) const {
    return entries[row * size + column];
  }

  /// The principal submatrix with those rows and columns.
  Matrix part(const std::vector<std::size_t>& kept) const;
  /// Whether all entries are below 1e150 in magnitude, so that their products are finite too.
  bool is_finite() const;
  std::vector<double> times(const std::vector<double>& x) const;
  std::vector<double> transposed_times(const std::vector<double>& x) const;
  Matrix transposed() const;

  std::size_t size;
  std::vector<double> entries;
};

inline double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// `diagonal * I + a * x + b * y`
Matrix combination(double diagonal, double a, const Matrix& x, double b, const Matrix& y);

/// Rightmost first. Throws ComputationError.
std::vector<Complex> eigenvalues(const Matrix& matrix);
/// 0 if there are none.
double largest_modulus(const std::vector<Complex>& values);
inline double spectral_radius(const Matrix& matrix) { return largest_modulus(eigenvalues(matrix)); }

/// Of a symmetric matrix. The smallest value is first, and vector k is column k.
struct Eigenpairs {
  std::vector<double> values;
  Matrix vectors;
};
Eigenpairs symmetric_eigenpairs(const Matrix& matrix);

Matrix product(const Matrix& a, const Matrix& b);

/// Of the determinant's magnitude.
double log_determinant(const Matrix& matrix);

/// The upper triangular R for which R R' is the inverse of a symmetric matrix. Empty unless that is
/// positive definite.
std::optional<Matrix> inverse_cholesky_factor(const Matrix& matrix);

/// The inverse of a, times b.
Matrix left_divide(const Matrix& a, const Matrix& b);

/// The minimum-norm least-squares solution, so the matrix may be singular.
std::vector<double> least_squares(const Matrix& a, const std::vector<double>& b);

/// Removes the one that is nearest to a value.
void drop_nearest(std::vector<Complex>& values, double value);

}  // namespace epistep
