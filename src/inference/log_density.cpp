#include "inference/log_density.hpp"

#include <algorithm>

namespace epistep {

double LogDensity::relative_change(const Evaluation& /*from*/, const Coordinates& step) const {
  return std::sqrt(dot(step, step));
}

Coordinates LogDensity::guess() const {
  Coordinates at;
  for (const Transform& transform : transforms()) at.push_back(transform.guess);
  return at;
}

std::vector<Evaluation> LogDensity::evaluate_with_information(
    const std::vector<ParameterPoint>& points) {
  constexpr double nudge = 1e-6;
  std::vector<Evaluation> evaluations = evaluate(points, true);
  for (std::size_t p = 0; p < points.size(); ++p) {
    Evaluation& here = evaluations[p];
    const std::size_t n = here.at.size();
    if (!here.is_valid() || here.information.size == n) continue;
    std::vector<ParameterPoint> nudged(n, points[p]);
    for (std::size_t j = 0; j < n; ++j)
      nudged[j].at[j] += here.at[j] + nudge <= transforms()[j].high ? nudge : -nudge;
    const std::vector<Evaluation> beside = evaluate(nudged, true);
    here.information = Matrix(n);
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = 0; i < n && beside[j].is_valid(); ++i) {
        const double half =
            (here.gradient[i] - beside[j].gradient[i]) / (nudged[j].at[j] - here.at[j]) / 2;
        here.information(i, j) += half;
        here.information(j, i) += half;
      }
    }
  }
  return evaluations;
}

Matrix bounded_covariance(const Matrix& information) {
  const auto [values, vectors] = symmetric_eigenpairs(information);
  Matrix covariance(information.size);
  for (std::size_t k = 0; k < values.size(); ++k) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      for (std::size_t j = 0; j < values.size(); ++j)
        covariance(i, j) += vectors(i, k) * vectors(j, k) / std::max(values[k], 1.0);
    }
  }
  return covariance;
}

}  // namespace epistep
