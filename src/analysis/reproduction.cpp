#include "analysis/reproduction.hpp"

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <limits>
#include <utility>

#include "dynamics/equilibria.hpp"
#include "dynamics/spectrum.hpp"
#include "model/internals.hpp"

namespace epistep {

Field field_of(const Model& model, const Parameters& given) {
  const Definition& definition = model.internals().definition;
  std::vector<double> values = definition.initial_values(given_slots(definition, given));
  check_initial_values(definition, values);
  return {definition, std::move(values)};
}

const Flow* lagged_removal(const Field& field, const Infection& infection) {
  for (const Local::Slope& slope : field.local(field.initial()).slopes) {
    const Flow& flow = field.model.flows[slope.flow];
    if (slope.leaving_delay != 0 && flow.from != outside && infection.infected[flow.from])
      return &flow;
  }
  return nullptr;
}

Invasion::Invasion(const Field& field, const Infection& infection, Point healthy)
    : state(std::move(healthy)), transmission(field.size()) {
  const Local here = field.local(state);
  for (const Local::Slope& slope : here.slopes) {
    const Flow& flow = field.model.flows[slope.flow];
    if (infection.is_new[slope.flow]) transmission(flow.to, slope.state) += slope.arriving;
    const bool moves_infected =
        infection.is_new[slope.flow] || (flow.from != outside && infection.infected[flow.from]);
    if (moves_infected && infection.infected[slope.state] && slope.arriving < 0) is_valid = false;
  }
  transition =
      combination(0, 1, transmission, -1, field.jacobian(here)).part(infection.compartments);
  transmission = transmission.part(infection.compartments);
  if (std::ranges::count(transmission.entries, 0) == std::ssize(transmission.entries)) return;
  r0 = std::numeric_limits<double>::infinity();
  if (!transmission.is_finite() || !transition.is_finite()) return;
  const std::vector<Complex> exits = eigenvalues(transition);
  if (exits.back().real() > 1e-14 * largest_modulus(exits))
    r0 = spectral_radius(left_divide(transition, transmission));
}

const Floquet& Reproduction::floquet() const {
  if (!floquet_) floquet_.emplace(model_, infection_);
  return *floquet_;
}

std::optional<Reproduction::Result> Reproduction::of(const Field& field,
                                                     bool seek_equilibrium) const {
  if (infection_.compartments.empty() || !stays_disease_free(field, infection_)) return {};
  const Point naive = infection_.naive_state(field);
  const std::optional<Point> rest =
      seek_equilibrium ? disease_free_equilibrium(field, infection_) : std::nullopt;
  Result result{{field, infection_, rest.value_or(naive)}, rest.has_value(), 0};
  if (rest && result.invasion.r0 == 0) {
    // If vaccination leaves no susceptibles at equilibrium, take R0 in the initial population.
    Invasion early(field, infection_, naive);
    if (early.r0 != 0) result = {std::move(early), false, 0};
  }
  result.r0 = result.invasion.r0;
  if (field.forcing.period && result.r0 > 0 && std::isfinite(result.r0) &&
      result.invasion.is_valid) {
    result.r0 = floquet().r0(field, result.invasion.state, result.at_equilibrium, result.r0);
  }
  return result;
}

std::optional<double> Reproduction::growth_rate(const Field& field, const Result& result) const {
  const Invasion& invasion = result.invasion;
  if (!invasion.transmission.is_finite() || !invasion.transition.is_finite()) return {};
  if (field.forcing.period)
    return floquet().growth_rate(field, invasion.state, result.at_equilibrium);
  const std::vector<Complex> roots =
      characteristic_roots(field, invasion.state, infection_.compartments);
  if (roots.empty()) return {};
  const double rate = roots.front().real();
  return std::abs(rate) < 1e-14 * spectral_radius(invasion.transition) ? 0 : rate;
}

double Reproduction::r0_at(const Parameters& given, bool seek_equilibrium) const {
  try {
    const std::optional<Result> result = of(field_of(model_, given), seek_equilibrium);
    return result && result->invasion.is_valid ? result->r0 : std::nan("");
  } catch (const Error&) {
    return std::nan("");
  }
}

std::optional<double> Reproduction::elasticity(Parameters given, const std::string& name,
                                               const Result& result) const {
  // If births balance deaths, perturbing either alone destroys the equilibrium. R0 is then
  // differenced in the initial population.
  const Field field = field_of(model_, given);
  const auto multiply = [&](double factor) {
    for (const Slot slot : field.model.settable_slots(name, ""))
      given[field.model.quantity(slot).name] = factor * field.slots[slot];
  };
  std::erase_if(given, [&](const auto& entry) { return entry.first.starts_with(name + "["); });
  multiply(0.999);
  bool keeps_its_rest = true;
  try {
    keeps_its_rest = std::ranges::equal(field.populations, field_of(model_, given).populations, {},
                                        &Field::Group::is_conserved, &Field::Group::is_conserved);
  } catch (const InputError&) {
    return {};
  }
  const auto at = [&](double step) {
    multiply(std::exp(step));
    return std::log(r0_at(given, result.at_equilibrium && keeps_its_rest) / result.r0);
  };
  constexpr double h = 1e-3;
  double slope = (8 * (at(h) - at(-h)) - (at(2 * h) - at(-2 * h))) / (12 * h);
  // One-sided difference for a parameter at its upper limit, such as a probability of 1.
  constexpr double small = 1e-5;
  if (std::isnan(slope)) slope = (at(-2 * small) - 4 * at(-small) + 3 * at(0)) / (2 * small);
  if (!std::isfinite(slope)) return {};
  return std::abs(slope) < 1e-9 ? 0 : slope;
}

std::optional<double> Reproduction::threshold(Parameters given, const std::string& name,
                                              const Result& result) const {
  const double start = field_of(model_, given)
                           .slots[model_.internals().definition.settable_slot(name, "--threshold")];
  const auto excess = [&](double value) {
    given[name] = value;
    return std::min(r0_at(given, result.at_equilibrium), 1e100) - 1;
  };
  struct ParameterPoint {
    double value;
    double excess;
  };
  const ParameterPoint first{start, excess(start)};
  if (first.excess == 0) return start;
  const auto root_between = [&](ParameterPoint a, ParameterPoint b) -> std::optional<double> {
    // A step may have gone past the values that the parameter can take.
    for (int halvings = 0; halvings < 50 && std::isnan(b.excess); ++halvings) {
      const ParameterPoint middle{(a.value + b.value) / 2, excess((a.value + b.value) / 2)};
      (middle.excess * a.excess > 0 ? a : b) = middle;
    }
    if (!(a.excess * b.excess <= 0)) return {};
    if (a.value > b.value) std::swap(a, b);
    std::uintmax_t tries = 200;
    const auto [low, high] =
        boost::math::tools::toms748_solve(excess, a.value, b.value, a.excess, b.excess,
                                          boost::math::tools::eps_tolerance<double>(46), tries);
    return std::abs(excess(low)) < 1e-6 ? std::optional((low + high) / 2)
                                        : std::nullopt;  // a root, not a discontinuity
  };
  // Bracket the root by searching in both directions, with growing steps.
  std::array<ParameterPoint, 2> last{first, first};
  for (int k = 1; k <= 60; ++k) {
    const double factor = std::exp(0.1 * k + 0.008 * k * k);
    const std::array values{start == 0 ? 1e-12 * factor * factor : start * factor,
                            k == 60 ? 0 : start / factor};
    for (std::size_t side = 0; side < 2; ++side) {
      if (std::isnan(last[side].excess) || values[side] == last[side].value) continue;
      const ParameterPoint next{values[side], excess(values[side])};
      if (const auto root = root_between(std::exchange(last[side], next), next)) return root;
    }
  }
  return {};
}

}  // namespace epistep
