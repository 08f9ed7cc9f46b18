#include "analysis/equilibrium_analysis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/type_reproduction.hpp"
#include "dynamics/equilibria.hpp"

namespace epistep {

std::vector<double> shown_state(const Field& field, const Point& x) {
  std::vector<double> state;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!field.model.states[i].is_hidden())
      state.push_back(field.accumulates[i] ? std::nan("") : x[i]);
  }
  return state;
}

EquilibriumAnalysis::EquilibriumAnalysis(const Model& model, const Parameters& given,
                                         const Infection& infection, const Reproduction& of_model,
                                         std::optional<std::vector<Point>> others)
    : field(field_of(model, given)) {
  const Local start = field.local(field.initial());
  for (std::size_t f = 0; f < start.flows.size(); ++f) {
    const Flow& flow = field.model.flows[f];
    const double rate = start.flows[f].leaving;
    if (std::isfinite(rate) && (rate >= 0 || field.model.is_signed(flow))) continue;
    field.model.source->fail(
        flow.place,
        fmt::format("the rate of {} is {} at the start", field.model.label(flow),
                    rate < 0 ? "negative" : "not finite"),
        "check its parameters");
  }
  find_r0(infection, of_model);
  const std::optional<Point> free = disease_free_equilibrium(field, infection);
  if (free) add(*free, Equilibrium::Kind::DiseaseFree);
  if (free && (field.forcing.period || field.is_large()) && reproduction)
    equilibria.front().stable = reproduction->r0 <= 1;
  if (!others) others = other_equilibria(field, infection, free);
  for (const Point& x : *others) {
    add(x, infection.compartments.empty() ? Equilibrium::Kind::Other : Equilibrium::Kind::Endemic);
  }
  const std::optional<Point> nobody = extinction(field);
  if (nobody && std::ranges::count(points, *nobody) == 0 && !field.is_large())
    add(*nobody, Equilibrium::Kind::Other);
  for (std::size_t e = 0; e < points.size(); ++e) {
    if (spectra[e]) equilibria[e].invasion_numbers = invasion_numbers(field, infection, points[e]);
  }
  if (!field.is_large()) return;
  notes.push_back(
      fmt::format("Beyond {} compartments, only the disease-free equilibrium is sought, and R0 "
                  "tells its stability.",
                  Field::most_dense));
  if (!reproduction) {
    points.clear();
    spectra.clear();
    equilibria.clear();
  }
}

void EquilibriumAnalysis::find_r0(const Infection& infection, const Reproduction& of_model) {
  if (infection.compartments.empty()) return;
  if (const Flow* const flow = lagged_removal(field, infection)) {
    notes.push_back(
        fmt::format("There is no R0, as {} takes infected people away at a rate from the past.",
                    field.model.label(*flow)));
    return;
  }
  try {
    reproduction = of_model.of(field);
  } catch (const ComputationError& error) {
    notes.push_back(fmt::format("There is no R0: {}.", error.what()));
    return;
  }
  if (!reproduction) {
    notes.emplace_back(
        "Cases arise even when nobody is infected, so there is no disease-free state, and no R0. "
        "Set the rate of those to 0 to get one; if a variable carries the infection, make it a "
        "compartment.");
  } else if (!reproduction->invasion.is_valid) {
    reproduction.reset();
    notes.emplace_back("There is no R0, as a rate is negative when few are infected.");
  } else if (const auto rate = reproduction->population_growth) {
    notes.push_back(fmt::format(
        "Without infection the population {} at the rate {:.4g}, so R0 is for its shares: above 1, "
        "the infected become a growing share.",
        *rate > 0 ? "grows" : "shrinks", std::abs(*rate)));
  } else if (!reproduction->at_equilibrium) {
    notes.emplace_back(
        "Without infection, the model comes to no rest with susceptibles in it, so R0 is that in "
        "the initial population.");
  }
}

void EquilibriumAnalysis::add(const Point& x, Equilibrium::Kind kind) {
  points.push_back(x);
  Equilibrium& equilibrium = equilibria.emplace_back(Equilibrium{kind, shown_state(field, x)});
  if (field.is_large()) {
    spectra.emplace_back();
    return;
  }
  const std::optional<Spectrum>& spectrum = spectra.emplace_back(spectrum_at(field, x));
  if (!spectrum) {
    notes.push_back(
        fmt::format("A rate has an infinite slope at the {} equilibrium, which has no eigenvalues "
                    "and is listed as not stable.",
                    equilibrium.kind_name()));
    return;
  }
  equilibrium.eigenvalues = spectrum->roots;
  equilibrium.stable = !spectrum->grows();
  equilibrium.neutral = spectrum->count_neutral() > 0;
  for (const Complex root : spectrum->roots) {
    // A positive real eigenvalue dominates any oscillation to its left.
    if (root.imag() == 0 && root.real() > spectrum->rounding) break;
    // Ignore an oscillation that decays by e^-12 or more in one period.
    if (root.imag() > -root.real() / 2 && root.imag() > 0 && !equilibrium.period)
      equilibrium.period = 2 * std::numbers::pi / root.imag();
  }
}

}  // namespace epistep
