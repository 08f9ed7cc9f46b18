// The result of a deterministic model, with its rows and their bands.
#pragma once

#include "inference/result_writer.hpp"

namespace epistep {

class FitWriter final : public ResultWriter {
 public:
  /// Throws InputError.
  explicit FitWriter(Likelihood& likelihood);

  /// The estimates without their intervals, the series and the measures of fit.
  void describe(const Evaluation& at);
  /// Of the distributed delays and the run there.
  void warn_of_run(const Evaluation& at);

  /// Writes the table. The draws may be null. With `at_medians` there are always bands, and fitted
  /// values are medians over the draws.
  void add_rows(const Evaluation& at, const Draws* draws, bool at_medians);

 private:
  ParameterPoint continued(const std::vector<double>& values,
                           std::optional<std::size_t> draw) const override;

  Likelihood& fitted_;
  std::optional<Likelihood> with_all_knots_;
  Likelihood& ahead_;  ///< That, or without unknown walks the fitted one.
  Tape walk_sds_;      ///< For each series, from the unknowns.
};

}  // namespace epistep
