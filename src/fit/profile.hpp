// Profile-likelihood intervals: how far a quantity can go, with all else refitted, before the
// log-likelihood has fallen by half of chi-squared's 95 % point.
#pragma once

#include <functional>
#include <optional>

#include "fit/climber.hpp"

namespace epistep {

/// One end of an interval, in the quantity's coordinate.
struct ProfileEnd {
  double position = 0;
  bool is_open = false;  ///< The data set no limit, up to a bound or the horizon.
};

struct Profiles {
  using Ends = std::array<ProfileEnd, 2>;

  std::vector<Ends> of_unknowns;
  std::vector<std::optional<Ends>> of_spreads;
  std::optional<Ends> of_function;
  /// If one was met on the way, the intervals are void.
  std::optional<Coordinates> better;
};

/// `function` may be empty, and gives NaN where it has no value.
Profiles profile(Likelihood& likelihood, const Score& summit,
                 const std::function<double(const Coordinates&)>& function);

/// The inverse of the information, with no direction more than one unit wide.
Matrix bounded_covariance(const Matrix& information);

}  // namespace epistep
