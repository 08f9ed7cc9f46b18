// The equations of an equilibrium as log(gains / losses) = 0, in the logarithms of the sizes. Rates
// are sums of products, so that is almost linear across any range of sizes, and it has no root
// where the infected compartments are empty.
#pragma once

#include <optional>

#include "dynamics/field.hpp"

namespace epistep {

class LogBalance {
 public:
  /// The other compartments are empty.
  LogBalance(const Field& field, const Members& members);
  /// For equilibria in which the same compartments are empty as in x.
  static LogBalance like(const Field& field, const Point& x);

  const Point& base() const { return base_; }
  const std::vector<std::size_t>& unknowns() const { return unknowns_; }
  /// With the states that are no unknowns as they are in `base`.
  Point on_base(const Point& x) const;

  /// By Newton's method.
  std::optional<Point> solve(Point x) const;
  /// The Jacobian and the residuals. With `like`, they are of the same equations as it takes at x.
  std::pair<Matrix, Point> linearise(const Point& x, const LogBalance* like = nullptr) const;
  /// Back by a share of a step in the unknowns.
  Point moved(Point x, const Point& step, double share) const;

 private:
  bool is_size(std::size_t i) const { return field_.model.states[i].is_compartment(); }
  static double norm(const Point& values) { return std::sqrt(dot(values, values)); }
  /// The scale of a Newton step. Compartments move on a log scale; variables move linearly, and so
  /// may change sign.
  double unit(const Point& x, std::size_t i) const {
    return is_size(i) ? x[i] : std::max(1.0, std::abs(x[i]));
  }

  const Field& field_;
  Point base_;
  std::vector<std::size_t> unknowns_;
};

}  // namespace epistep
