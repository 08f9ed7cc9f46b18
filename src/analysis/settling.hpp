// Where a model comes to rest if it is run for long, and whether a method does so too.
#pragma once

#include <optional>
#include <vector>

#include "epistep/run.hpp"

namespace epistep {

class Settling {
 public:
  /// `options` gives the parameters and the span, which is stretched as far as is needed.
  Settling(const Model& model, const RunOptions& options);

  /// Empty if the model does not come to rest, or if the method's steps are too many to tell.
  std::optional<bool> is_matched_by(const Solver& solver) const;

 private:
  Table run_for(double duration, const Solver& solver) const;
  bool ends_near(const Table& table, double tolerance) const;

  const Model& model_;
  RunOptions options_;
  double duration_ = 0;  ///< That the model takes, or 0 if it does not come to rest.
  std::vector<double> rest_;
  std::vector<double> scales_;
};

}  // namespace epistep
