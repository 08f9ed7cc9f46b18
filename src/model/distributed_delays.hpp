// Distributed delays, as hidden compartments: `after DIST` of a flow, and `delayed` of an output.
#pragma once

#include "model/definition.hpp"

namespace epistep {

/// Puts stages in place of each flow's distributed delay. Throws InputError.
void stage_delayed_flows(Definition& model);

/// A quantity convolved with a delay. That of an incidence is an incidence. The stages hold copies,
/// so nothing else changes. `source` is where the call stands. Throws InputError.
Expr convolve(Definition& model, Expr quantity, const DistributionCall& delay,
              const Source& source);

/// The parameters that the formulas read, and those that these are computed from, in order.
std::vector<Slot> parameters_behind(const Definition& model, const std::vector<NodeId>& formulas);

/// Empty, unless fixed steps of a method of that order are long beside the stages of a delay.
std::string long_step_warning(const Definition& model, const std::map<Slot, double>& given,
                              double step, int order);

/// How well the stages stand for one distributed delay.
struct DelayAccuracy {
  std::string text;
  std::size_t stages;
  double error;  ///< The largest, in the share that has arrived.

  std::string line() const;
  /// Empty if the error is small.
  std::string warning() const;
};

/// At the values of the slots. For a call with strata, that of the worst.
std::vector<DelayAccuracy> delay_accuracies(const Definition& model,
                                            const std::vector<double>& values);

}  // namespace epistep
