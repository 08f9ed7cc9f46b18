// The steady state that a model reaches in a long run, and whether a method reaches it too.
#pragma once

#include <optional>
#include <vector>

#include "epistep/run.hpp"

namespace epistep {

class Settling {
 public:
  /// `options` gives the parameters and the span, which is stretched as far as is needed.
  Settling(const Model& model, const RunOptions& options);

  /// Empty if the model reaches no steady state, or if the method would need too many steps.
  std::optional<bool> is_matched_by(const Solver& solver) const;

 private:
  Table run_for(double duration, const Solver& solver) const;
  bool ends_near(const Table& table, double tolerance) const;

  const Model& model_;
  RunOptions options_;
  double duration_ = 0;  ///< The model's time to its steady state, or 0 if it reaches none.
  std::vector<double> rest_;
  std::vector<double> scales_;
};

}  // namespace epistep
