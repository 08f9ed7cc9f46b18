// A step that is linear in the new state, assembled route by route.
#pragma once

#include "graph/elimination.hpp"
#include "schemes/system.hpp"

namespace epistep {

/// y = x + what the routes move, where each moves a known amount plus multiples of y.
class LinearStep {
 public:
  explicit LinearStep(const System& system);

  void move(const Route& route, Expr amount);
  void move(const Route& route, std::size_t column, Expr coefficient);

  enum class Recycle : std::uint8_t { Always, IfDeathRatesDiffer };
  /// Patankar's form. A route with a source moves its coefficient times the new value of that
  /// source, and one without moves its coefficient. Births that balance deaths are taken as
  /// transfers from those who die, so that the scheme keeps the total; `recycle` says when.
  void move_patankar(const Vector& coefficients, Recycle recycle);

  Elimination& matrix() { return matrix_; }
  Vector solve();

 private:
  void recycle_deaths(const Population& population, Expr balanced, Vector& coefficients,
                      const std::vector<std::size_t>& route_of_flow);

  const System& system_;
  std::vector<std::size_t> groups_;
  Elimination matrix_;
  Vector known_;
};

/// If everyone dies at one fixed rate, births from outside balance the implicit deaths exactly.
bool has_one_death_rate(const System& system, const Population& population);

/// `factor` times each, where a fixed factor joins fixed coefficients.
Vector scale_all(Expr factor, const Vector& values);

/// Pat(F; w) of Kopecz and Meister: each route with a source j moves h F y_j / w_j.
Vector patankar(const System& system, const Vector& rates, const Vector& weights);

/// The `nsfd` step of length `phi`, from the per-capita rates.
Vector linearly_implicit(const System& system, Expr phi, const Vector& per_capita,
                         LinearStep::Recycle recycle);

}  // namespace epistep
