// Branches of equilibria along a parameter, by Keller's pseudo-arclength continuation. Where the
// number of unstable eigenvalues changes along one, bisection finds the bifurcation.
#pragma once

#include <functional>

#include "dynamics/spectrum.hpp"
#include "epistep/analyze.hpp"

namespace epistep {

/// The range of a parameter as shares from 0 to 1. It is logarithmic if it spans decades.
struct ParameterRange {
  double low;
  double high;

  bool is_log() const { return low > 0 && high > 100 * low; }
  double value(double share) const;
  double share(double value) const;
};

int count_unstable(const Spectrum& spectrum);

/// What has happened where an eigenvalue is on the imaginary axis. Empty if none is, or if all that
/// branches off there has negative sizes.
std::optional<Bifurcation> classify_crossing(const Field& field, const Point& x, double value);

class Continuation {
 public:
  struct Node {
    double share;
    Point x;
    Point tangent{};  ///< In the unknowns of `LogBalance` but for stages, then the share.
    int unstable = 0;
    bool is_fold = false;
  };
  using Branch = std::vector<Node>;

  Continuation(std::function<Field(double)> field_at, ParameterRange range)
      : field_at_(std::move(field_at)), range_(range) {}

  /// Follows the branch through that equilibrium both ways, unless it is known.
  void follow(double value, const Point& x);
  /// Where the branches cross that value. Empty if one of them could not be solved there.
  std::optional<std::vector<Point>> at(double value) const;

  std::vector<Branch> branches;
  std::vector<Bifurcation> bifurcations;
  bool is_complete = true;  ///< Every branch was followed to its ends.

 private:
  enum class End : std::uint8_t { Reached, Closed, Lost };

  End trace(Branch& branch);
  std::optional<Node> advance(const Node& from, double length,
                              std::optional<double> to_share = {}) const;
  void locate(Branch& branch, const Node& next, double length);

  std::function<Field(double)> field_at_;
  ParameterRange range_;
};

}  // namespace epistep
