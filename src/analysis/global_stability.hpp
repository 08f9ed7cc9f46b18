// Global stability of the disease-free equilibrium: Kamgang and Sallet's conditions, which are
// Theorem 1 of Anguelov et al., and their counterparts for a scheme, Theorems 3, 9, 11 and 14.
#pragma once

#include "analysis/region.hpp"
#include "dynamics/infection.hpp"
#include "epistep/analyze.hpp"

namespace epistep {

/// The model as y' = A1 (y - y*) + A12 z and z' = A2 z, with z the infected. It must have no
/// delays or variables.
class KamgangSallet {
 public:
  KamgangSallet(const Field& field, const Infection& infection, const Point& disease_free);

  GlobalStability of_model() const;
  /// For the theta family, of which `nsfd` is both thetas at 1. `phi` is empty for any step.
  GlobalStability of_scheme(double theta, double hat, std::optional<double> phi) const;

 private:
  void study_healthy();
  void bound_infected_block();
  Condition healthy_condition() const;
  Condition metzler_condition() const;
  Condition abscissa_condition() const;

  const Field& field_;
  const Infection& infection_;
  const Point& rest_;
  Region region_;
  bool healthy_are_linear_ = true;
  std::vector<Complex> healthy_rates_;
  bool has_form_ = false;  ///< The infected equations have the form z' = A2(x) z.
  bool is_mass_action_ = true;
  Matrix lower_;
  Matrix upper_;       ///< The paper's A2 with a bar.
  Matrix attained_;    ///< Each entry is a value that A2 takes, so no upper bound is below this.
  Matrix infections_;  ///< The part of `upper_` that is new infections.
  std::vector<double> linear_losses_;  ///< For each state: the per-capita rates that are fixed,
  std::vector<double> forces_;         ///< and a bound on the others.
};

}  // namespace epistep
