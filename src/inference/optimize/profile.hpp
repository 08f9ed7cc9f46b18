// Profile-likelihood intervals: how far a quantity can go, with all else refitted, before the
// log-likelihood has fallen by half of chi-squared's 95 % point.
#pragma once

#include <array>
#include <functional>
#include <optional>

#include "inference/optimize/trust_region.hpp"

namespace epistep {

/// One end of an interval, in the quantity's coordinate.
struct ProfileEnd {
  double position = 0;
  bool is_open = false;  ///< No limit was found, as far as a bound or the search went.
};

struct Profiles {
  using Ends = std::array<ProfileEnd, 2>;

  std::vector<Ends> of_unknowns;
  std::vector<std::optional<Ends>> of_nuisance;
  std::vector<Ends> of_functions;
  /// A point better than the optimum, if one was found. The intervals are then invalid.
  std::optional<Coordinates> better;
};

/// A quantity that is derived from the coordinates. It gives NaN where it has no value.
using PointFunction = std::function<double(const Coordinates&)>;

/// By finite differences.
std::vector<double> slopes_of(const PointFunction& function, const Coordinates& at);

Profiles profile(LogDensity& density, const Evaluation& optimum,
                 const std::vector<PointFunction>& functions = {});

}  // namespace epistep
