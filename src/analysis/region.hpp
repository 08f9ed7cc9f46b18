// The feasible region of a model, and bounds on expressions over all of it.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "dynamics/field.hpp"
#include "graph/interval.hpp"

namespace epistep {

/// A positively invariant region: no compartment is negative, and each population's total lies in a
/// range.
class Region {
 public:
  explicit Region(const Field& field);

  /// Whether such ranges were found. Nothing else here may be used without them.
  bool is_bounded() const { return totals_.size() == field_.populations.size(); }
  std::string text() const;

  /// By interval arithmetic, but exact for sums of compartments and for their shares of a sum.
  Interval bound(Expr formula) const;
  /// With each sum that is constant over the region replaced by its value.
  Expr pinned(Expr formula) const;
  /// The points at which one compartment holds all of its population, and the others are as in x.
  std::vector<Point> corners(const Point& x) const;

  /// A constant plus multiples of states.
  struct Affine {
    double constant = 0;
    std::map<std::size_t, double> slopes;
  };
  std::optional<Affine> affine(Expr formula) const;

 private:
  std::optional<Interval> total_range(const Field::Group& group) const;
  Interval bound_of_affine(const Affine& form) const;
  Interval bound_of_product(Expr product) const;

  const Field& field_;
  std::vector<Interval> totals_;
  mutable std::map<NodeId, std::optional<Affine>> forms_;
  mutable std::map<NodeId, Interval> bounds_;
};

}  // namespace epistep
