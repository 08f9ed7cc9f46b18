// R0 by the next-generation matrix of Diekmann et al., in van den Driessche and Watmough's form.
#pragma once

#include <optional>
#include <string>

#include "analysis/floquet.hpp"
#include "dynamics/infection.hpp"
#include "epistep/model.hpp"

namespace epistep {

/// The infected subsystem, linearised at a disease-free state: z' = (F - V) z.
struct Invasion {
  /// In a population that grows at the rate `dilution`, it is for the shares of that population.
  Invasion(const Field& field, const Infection& infection, Point healthy, double dilution = 0);

  Point state;
  Matrix transmission;  ///< F. Both are empty for a large field.
  Matrix transition;    ///< V
  /// The spectral radius of F V^-1. Infinite if an infection never ends, or a derivative is
  /// infinite.
  double r0 = 0;
  bool is_valid = true;  ///< No rate is negative.
};

/// R0 of one model, at any parameters.
class Reproduction {
 public:
  Reproduction(const Model& model, const Infection& infection)
      : model_(model), infection_(infection) {}

  struct Result {
    Invasion invasion;
    bool at_equilibrium;  ///< If not, R0 is taken in the initial population.
    double r0;            ///< Floquet's under periodic forcing, and else that of the invasion.
    /// If the population has no steady size, but steady shares: the rate at which it grows.
    std::optional<double> population_growth{};
  };
  /// Empty if there is no state without infection. Throws ComputationError.
  std::optional<Result> of(const Field& field, bool seek_equilibrium = true) const;

  /// The asymptotic exponential growth rate of a small outbreak.
  std::optional<double> growth_rate(const Field& field, const Result& result) const;
  /// By central differences of fourth order, as R0 also moves with the disease-free state.
  std::optional<double> elasticity(Parameters given, const std::string& name,
                                   const Result& result) const;
  /// The value nearest to the present one at which R0 is 1.
  std::optional<double> threshold(Parameters given, const std::string& name,
                                  const Result& result) const;

  /// NaN where there is none.
  double r0_at(const Parameters& given, bool seek_equilibrium = true) const;

 private:
  const Floquet& floquet() const;

  const Model& model_;
  const Infection& infection_;
  mutable std::optional<Floquet> floquet_;
};

/// Throws InputError.
Field field_of(const Model& model, const Parameters& given);

/// A flow that removes infected people at a rate that depends on lagged states, or null. Such a
/// removal is not proportional to those present, so the next-generation matrix does not apply.
const Flow* lagged_removal(const Field& field, const Infection& infection);

/// The effective reproduction number at the start: with its susceptibles, among all who are there.
double initial_reproduction(const Field& field, const Infection& infection);

/// In the model's own names. Empty if it would be long.
std::string r0_formula(const Field& field, const Infection& infection, const Invasion& invasion);

}  // namespace epistep
