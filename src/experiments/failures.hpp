// The failed runs of a sweep, counted as they arrive.
#pragma once

#include <optional>
#include <string>

#include "epistep/sweep.hpp"

namespace epistep {

struct SweepFailures {
  std::size_t runs = 0;
  std::size_t failed = 0;
  std::string first{};

  void add(const SweepResult& part);
  /// "2 of 10 runs failed; the first is run 3: ..."
  std::string text() const;
  /// That text, if any run failed. Throws it as a ComputationError if all of a whole sweep did.
  std::optional<std::string> warning(const SweepOptions& options) const;
};

}  // namespace epistep
