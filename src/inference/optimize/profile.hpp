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
  bool is_open = false;  ///< No limit was found up to a bound or `Transform::horizon`.
};

struct Profiles {
  using Ends = std::array<ProfileEnd, 2>;

  std::vector<Ends> of_unknowns;
  std::vector<std::optional<Ends>> of_nuisance;
  std::optional<Ends> of_function;
  /// A point better than the optimum, if one was found. The intervals are then invalid.
  std::optional<Coordinates> better;
};

/// `function` may be empty, and gives NaN where it has no value.
Profiles profile(LogDensity& density, const Evaluation& optimum,
                 const std::function<double(const Coordinates&)>& function);

}  // namespace epistep
