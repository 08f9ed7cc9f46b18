// `--derive`: quantities that follow from the estimates.
#pragma once

#include "inference/likelihood.hpp"
#include "inference/optimize/profile.hpp"

namespace epistep {

struct DerivedQuantity {
  std::string name;
  std::string expression;
  /// Of one that is a single number: of the parameters, and of measures such as `peak(I)`.
  PointFunction value{};
};

/// Measures are taken over the model's span, or up to `until` if that is later. Throws InputError.
std::vector<DerivedQuantity> read_derived(const Likelihood& likelihood, double until);

/// Those that change with time, at the `times`, with bands from the draws. Their values are those
/// at the optimum, or the draws' medians.
std::vector<DerivedCurve> derived_curves(Likelihood& likelihood,
                                         const std::vector<DerivedQuantity>& all,
                                         const std::vector<double>& times,
                                         const Evaluation& optimum,
                                         const std::vector<ParameterPoint>& draws, bool at_medians,
                                         Remarks& remarks);

}  // namespace epistep
