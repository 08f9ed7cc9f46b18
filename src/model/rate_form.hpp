// A flow's rate in the form that schemes need: a per-capita rate q times the source.
#pragma once

#include <optional>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

struct RateForm {
  /// The rate, with its fixed factors gathered in front so that they leave the time loop.
  Expr rate;
  /// The rate with the source cancelled symbolically. None for an inflow, and where that fails or
  /// leaves something that is infinite for an empty source; such a flow may drain its source.
  std::optional<Expr> per_capita;
  /// While compartments are not negative, the rate is valid if none of these is negative or NaN.
  /// They cost far less to watch than the rates do: for mass action they are fixed.
  Vector rate_checks;
  /// Of births such as `b * (1 - A / K) * M`: the per-capita rate at which their target holds them
  /// back.
  std::optional<Expr> crowding{};
};

/// One for each flow.
std::vector<RateForm> rate_forms(Definition& model);

/// A typical state for numerical probes of a model's structure: the slots at the start, with each
/// compartment at a different positive value, and a different set of them for each `variation`.
std::vector<double> probe_values(const Definition& model, unsigned variation);

/// Reads a slot of such values. A lag has the present value of its state.
inline auto steady_reader(const Definition& model, const std::vector<double>& values) {
  return [&model, &values](Slot slot) { return values[model.present(slot)]; };
}

}  // namespace epistep
