#include "inference/lane_density.hpp"

#include <algorithm>

namespace epistep {

std::vector<Evaluation> LaneDensity::evaluate_each(const std::vector<Coordinates>& points) {
  std::vector<Evaluation> all;
  LaneVector at(size());
  LaneVector gradient(size());
  for (std::size_t first = 0; first < points.size(); first += Lanes::count) {
    for (std::size_t lane = 0; lane < Lanes::count; ++lane)
      set_lane(at, lane, points[std::min(first + lane, points.size() - 1)]);
    const Lanes values = evaluate(at, gradient);
    for (std::size_t lane = 0; lane < Lanes::count && all.size() < points.size(); ++lane)
      all.push_back({{points[first + lane]}, values[lane], lane_of(gradient, lane)});
  }
  return all;
}

Matrix information_by_differences(LaneDensity& density, const Coordinates& at,
                                  const std::vector<std::size_t>& free,
                                  const std::vector<double>& nudges) {
  const Evaluation here = density.evaluate_each({at}).front();
  Matrix information(free.size());
  constexpr std::size_t together = Lanes::count / 2;
  for (std::size_t first = 0; first < free.size(); first += together) {
    std::vector<Coordinates> points;
    for (std::size_t k = first; k < std::min(first + together, free.size()); ++k) {
      for (const double side : {-1.0, 1.0})
        points.emplace_back(at)[free[k]] += side * nudges[free[k]];
    }
    const std::vector<Evaluation> beside = density.evaluate_each(points);
    for (std::size_t k = 0; k < beside.size() / 2; ++k) {
      // One side will do if the other is not valid.
      const Evaluation& before = beside[2 * k].is_valid() ? beside[2 * k] : here;
      const Evaluation& after = beside[2 * k + 1].is_valid() ? beside[2 * k + 1] : here;
      const double width = after.at[free[first + k]] - before.at[free[first + k]];
      for (std::size_t i = 0; i < free.size() && width > 0; ++i)
        information(first + k, i) = (before.gradient[free[i]] - after.gradient[free[i]]) / width;
    }
  }
  for (std::size_t i = 0; i < free.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j)
      information(i, j) = information(j, i) = (information(i, j) + information(j, i)) / 2;
  }
  return information;
}

Matrix covariance_root(Matrix information) {
  // No standard deviation is much above 10, which is a large change in any coordinate.
  constexpr double least = 0.01;
  const std::size_t n = information.size;
  if (!information.is_finite()) information = Matrix(n);
  for (std::size_t j = 0; j < n; ++j) information(j, j) = std::abs(information(j, j)) + least;
  if (std::optional<Matrix> root = inverse_cholesky_factor(information)) return std::move(*root);
  for (double ridge = 1e-6; n > most_diagonalised; ridge *= 100) {
    for (std::size_t j = 0; j < n; ++j) information(j, j) *= 1 + ridge;
    if (std::optional<Matrix> root = inverse_cholesky_factor(information)) return std::move(*root);
  }
  auto [values, vectors] = symmetric_eigenpairs(information);
  for (std::size_t k = 0; k < n; ++k) {
    const double sd = 1 / std::sqrt(std::abs(values[k]) + 2 * least);
    for (std::size_t j = 0; j < n; ++j) vectors(j, k) *= sd;
  }
  return vectors;
}

}  // namespace epistep
