// Maximisation by the limited-memory BFGS method (Nocedal 1980), which needs only gradients. Each
// lane holds a search of its own, which no library's optimiser allows.
#pragma once

#include "inference/lane_density.hpp"

namespace epistep {

struct LbfgsOptions {
  std::vector<std::size_t> free;  ///< The other coordinates keep their starting values.
  /// If given, R R' is the first guess of the inverse Hessian among the free coordinates.
  const Matrix* root = nullptr;
  double gain = 1e-3;  ///< A search ends once several steps together gain less than this.
  std::size_t most_evaluations = 1000;
  std::function<void()> on_round{};  ///< It may throw.
};

/// The best point of the search from each start. It is not valid if the start is not.
std::vector<Evaluation> maximise_by_lbfgs(LaneDensity& density,
                                          const std::vector<Coordinates>& starts,
                                          const LbfgsOptions& options);

}  // namespace epistep
