#include "dynamics/linear_algebra.hpp"

#define EIGEN_DONT_VECTORIZE  // It would double the time to compile, and most matrices are small.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "epistep/error.hpp"

namespace epistep {
namespace {

Eigen::MatrixXd to_eigen(const Matrix& matrix) {
  const auto n = static_cast<Eigen::Index>(matrix.size);
  return Eigen::Map<const Eigen::MatrixXd>(matrix.entries.data(), n, n).transpose();
}

Matrix from_eigen(const Eigen::MatrixXd& matrix) {
  Matrix result(matrix.rows());
  Eigen::Map<Eigen::MatrixXd>(result.entries.data(), matrix.rows(), matrix.rows()) =
      matrix.transpose();
  return result;
}

/// Parlett and Reinsch's balancing, which Eigen leaves out. An index whose row or column is empty
/// off the diagonal is an eigenvalue as it stands, and the rest are scaled to like sizes.
Matrix balance(Matrix a, std::vector<Complex>& isolated) {
  for (bool changed = true; changed;) {
    changed = false;
    std::vector<std::size_t> kept;
    for (std::size_t i = 0; i < a.size; ++i) {
      double row = 0;
      double column = 0;
      for (std::size_t j = 0; j < a.size; ++j) {
        row += j == i ? 0 : std::abs(a(i, j));
        column += j == i ? 0 : std::abs(a(j, i));
      }
      if (row == 0 || column == 0) {
        isolated.emplace_back(a(i, i));
        changed = true;
        continue;
      }
      kept.push_back(i);
      const double factor = std::exp2(std::round((std::log2(row) - std::log2(column)) / 2));
      if (column * factor + row / factor >= 0.9 * (column + row)) continue;
      for (std::size_t j = 0; j < a.size; ++j) {
        a(i, j) /= factor;
        a(j, i) *= factor;
      }
      changed = true;
    }
    if (kept.size() < a.size) a = a.part(kept);
  }
  return a;
}

}  // namespace

Matrix Matrix::part(const std::vector<std::size_t>& kept) const {
  Matrix result(kept.size());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    for (std::size_t j = 0; j < kept.size(); ++j) result(i, j) = (*this)(kept[i], kept[j]);
  }
  return result;
}

bool Matrix::is_finite() const {
  return std::ranges::all_of(entries, [](double entry) { return std::abs(entry) < 1e150; });
}

Matrix combination(double diagonal, double a, const Matrix& x, double b, const Matrix& y) {
  Matrix result(x.size);
  for (std::size_t k = 0; k < x.entries.size(); ++k)
    result.entries[k] = a * x.entries[k] + b * y.entries[k];
  for (std::size_t i = 0; i < x.size; ++i) result(i, i) += diagonal;
  return result;
}

std::vector<Complex> eigenvalues(const Matrix& matrix) {
  if (!matrix.is_finite()) throw ComputationError("a derivative of the model is not finite");
  std::vector<Complex> values;
  if (const Matrix rest = balance(matrix, values); rest.size > 0) {
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(to_eigen(rest), false);
    if (solver.info() != Eigen::Success) throw ComputationError("the eigenvalues do not converge");
    values.insert(values.end(), solver.eigenvalues().begin(), solver.eigenvalues().end());
  }
  std::ranges::sort(values, std::greater(),
                    [](Complex value) { return std::pair(value.real(), value.imag()); });
  return values;
}

double largest_modulus(const std::vector<Complex>& values) {
  double largest = 0;
  for (const Complex value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

std::vector<double> Matrix::times(const std::vector<double>& x) const {
  std::vector<double> result(size);
  for (std::size_t i = 0; i < size; ++i)
    result[i] = std::inner_product(x.begin(), x.end(), &entries[i * size], 0.0);
  return result;
}

std::vector<double> Matrix::transposed_times(const std::vector<double>& x) const {
  std::vector<double> result(size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) result[j] += (*this)(i, j) * x[i];
  }
  return result;
}

Matrix Matrix::transposed() const {
  Matrix result(size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) result(j, i) = (*this)(i, j);
  }
  return result;
}

Matrix product(const Matrix& a, const Matrix& b) { return from_eigen(to_eigen(a) * to_eigen(b)); }

double log_determinant(const Matrix& matrix) {
  bool is_triangular = true;
  for (std::size_t k = 0; k < matrix.entries.size(); ++k)
    is_triangular &= k % matrix.size >= k / matrix.size || matrix.entries[k] == 0;
  Eigen::MatrixXd factor = to_eigen(matrix);
  if (!is_triangular) factor = factor.partialPivLu().matrixLU().eval();
  return factor.diagonal().array().abs().log().sum();
}

std::optional<Matrix> inverse_cholesky_factor(const Matrix& matrix) {
  const Eigen::LLT<Eigen::MatrixXd> cholesky(to_eigen(matrix));
  if (cholesky.info() != Eigen::Success) return {};
  const auto n = static_cast<Eigen::Index>(matrix.size);
  Eigen::MatrixXd inverse = Eigen::MatrixXd::Identity(n, n);
  // A block of columns at a time, as each is 0 below the diagonal.
  for (Eigen::Index first = 0, width = 0; first < n; first += width) {
    width = std::min<Eigen::Index>(128, n - first);
    cholesky.matrixLLT()
        .topLeftCorner(first + width, first + width)
        .transpose()
        .triangularView<Eigen::Upper>()
        .solveInPlace(inverse.block(0, first, first + width, width));
  }
  return from_eigen(inverse);
}

Eigenpairs symmetric_eigenpairs(const Matrix& matrix) {
  Eigenpairs pairs{{}, Matrix(matrix.size)};
  if (matrix.size == 0) return pairs;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(to_eigen(matrix));
  pairs.values.assign(solver.eigenvalues().begin(), solver.eigenvalues().end());
  pairs.vectors = from_eigen(solver.eigenvectors());
  return pairs;
}

Matrix left_divide(const Matrix& a, const Matrix& b) {
  return a.size == 0 ? a : from_eigen(to_eigen(a).partialPivLu().solve(to_eigen(b)));
}

std::vector<double> least_squares(const Matrix& a, const std::vector<double>& b) {
  if (a.size == 0) return {};
  const Eigen::VectorXd right = Eigen::Map<const Eigen::VectorXd>(b.data(), std::ssize(b));
  // LU is several times faster, and gives the same unless the matrix is nearly singular.
  if (a.size > 32) {
    const Eigen::PartialPivLU<Eigen::MatrixXd> factors(to_eigen(a));
    const Eigen::VectorXd x = factors.solve(right);
    if (x.allFinite() && factors.rcond() > 1e-10) return {x.begin(), x.end()};
  }
  const Eigen::VectorXd x = to_eigen(a).completeOrthogonalDecomposition().solve(right);
  return {x.begin(), x.end()};
}

void drop_nearest(std::vector<Complex>& values, double value) {
  if (values.empty()) return;
  values.erase(
      std::ranges::min_element(values, {}, [&](Complex each) { return std::abs(each - value); }));
}

}  // namespace epistep
