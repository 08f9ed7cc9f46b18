// Coordinates in which a hierarchy has no funnel, whether its data are strong or weak.
//
// Take the likelihood of the members d to be normal, with the precision l and the pull b along each
// of its principal axes. Given the sd s, the coordinate u on an axis is then normal, with the
// precision p = l + 1 / s^2 and the mean b / p. The sampler moves (u - b / p) sqrt(p) in its place.
// That is the centred form where the data decide, and the non-centred form where the prior does
// (Papaspiliopoulos, Roberts and Sköld 2007). The other coordinates follow d as their regression on
// it says. Any such map is exact, as its Jacobian is counted; a poor one only costs time.
#pragma once

#include "inference/optimize/laplace.hpp"

namespace epistep {

struct Reparameterisation {
  explicit Reparameterisation(const Mode& mode);

  struct Group {
    Hierarchy hierarchy;
    Matrix axes = Matrix();  ///< In its columns. If it is empty, each member is an axis.
    std::vector<double> precisions{};
    std::vector<double> pulls{};
  };

  Coordinates mode_at;
  Coordinates centre;  ///< The mode, in the new coordinates.
  std::vector<double> nudges;
  std::vector<Group> groups;
  std::vector<std::size_t> members;  ///< Of all groups.
  std::vector<std::size_t> others;   ///< Neither members nor scales.
  std::vector<double> regression;    ///< A row for each of the others, a column for each member.
};

/// Both arguments must outlive it.
class ReparameterisedDensity final : public LaneDensity {
 public:
  ReparameterisedDensity(LaneDensity& original, const Reparameterisation& map);

  std::size_t size() const override { return original_.size(); }
  Lanes evaluate(const LaneVector& at, LaneVector& gradient) override;
  void to_values(LaneVector& at) override;
  void to_scales(LaneVector& at) override;
  double cost() const override { return original_.cost(); }

 private:
  struct Work {
    Lanes prior_precision;
    LaneVector sds;  ///< By axis.
    LaneVector along;
    LaneVector by_member;
  };

  /// Fills `mapped_`, and returns the logarithm of the Jacobian.
  Lanes map_back(const LaneVector& at);

  LaneDensity& original_;
  const Reparameterisation& map_;
  std::vector<Work> work_;
  LaneVector mapped_;
  LaneVector of_members_;
  LaneVector of_others_;
};

}  // namespace epistep
