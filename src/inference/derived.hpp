// `--derive`: quantities that follow from the estimates.
#pragma once

#include "analysis/reproduction.hpp"
#include "inference/likelihood.hpp"
#include "inference/optimize/profile.hpp"

namespace epistep {

struct DerivedQuantity {
  std::string name;
  std::string expression;
  /// Of one that is a single number: of the parameters, and of measures such as `peak(I)`.
  PointFunction value{};
};

/// Measures are taken by that solver over the model's span, or up to `until` if that is later.
/// Throws InputError.
std::vector<DerivedQuantity> read_derived(const FitProblem& problem, const Solver& solver,
                                          double until);

/// The logarithm of R0 at a point of a fit; NaN where there is none.
class LogR0 {
 public:
  explicit LogR0(const FitProblem& problem);

  double operator()(const Coordinates& at) const;
  bool exists(const Coordinates& at) const;

 private:
  const FitProblem& problem_;
  Model model_;
  Infection infection_;
  Reproduction reproduction_;
};

/// Those that change with time, at the `times`, with bands from the draws. Their values are those
/// at the optimum, or the draws' medians.
std::vector<DerivedCurve> derived_curves(Likelihood& likelihood,
                                         const std::vector<DerivedQuantity>& all,
                                         const std::vector<double>& times,
                                         const Evaluation& optimum,
                                         const std::vector<ParameterPoint>& draws, bool at_medians,
                                         Remarks& remarks);

}  // namespace epistep
