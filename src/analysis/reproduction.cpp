#include "analysis/reproduction.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <limits>
#include <utility>

#include "dynamics/equilibria.hpp"
#include "dynamics/spectrum.hpp"
#include "graph/memo.hpp"
#include "graph/rewrite.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

struct SparseInvasion {
  SparseInvasion(const Field& field, const Infection& infection, const Point& state)
      : transmission(field.sparse_jacobian(state, &infection.is_new).part(infection.compartments)),
        transition(combination(0, 1, transmission, -1,
                               field.sparse_jacobian(state).part(infection.compartments))) {}

  double r0() const {
    const Point ones(transition.size, 1);
    const std::optional<Point> stays = transition.solve(ones);
    const std::optional<Point> offspring = transition.solve(transmission.times(ones));
    if (!stays || !offspring || std::ranges::min(*stays) <= 0) return HUGE_VAL;
    const double above = 1.001 * std::ranges::max(*offspring);
    return above > 0 ? perron_root(transmission, transition, above) : 0;
  }

  double growth_rate() const {
    const SparseMatrix slopes = combination(0, 1, transmission, -1, transition);
    const auto [least, most] = std::ranges::minmax(slopes.times(Point(slopes.size, 1)));
    return perron_root(slopes, combination(1, 0, slopes, 0, slopes),
                       most + 1e-3 * (std::abs(most) + std::abs(least)));
  }

  SparseMatrix transmission;
  SparseMatrix transition;
};

/// If twice the people give twice the flows, a population without infection grows or shrinks for
/// ever, but its shares settle (Hethcote 2000). Gives those, at the initial total, and its rate.
std::optional<std::pair<Point, double>> steady_growth(const Field& field,
                                                      const Infection& infection) {
  if (field.is_large() || field.has_delays || field.forcing.period ||
      field.populations.size() != 1 || field.populations.front().is_conserved ||
      field.populations.front().births.empty() ||
      field.populations.front().members.size() != field.size())
    return {};
  Point x = field.typical(Members(field.size(), true));
  const Local once = field.local(x);
  for (double& size : x) size *= 2;
  const auto doubles = [](const Local::Amounts& a, const Local::Amounts& b) {
    return std::abs(b.leaving - 2 * a.leaving) <= 1e-12 * b.leaving;
  };
  if (!std::ranges::equal(once.flows, field.local(x).flows, doubles)) return {};
  Members is_healthy = infection.healthy();
  for (const std::size_t i : listed(field.accumulates)) is_healthy[i] = false;
  const std::vector<std::size_t> healthy = listed(is_healthy);
  if (healthy.empty()) return {};
  const Matrix slopes = field.jacobian(field.local(field.typical(is_healthy))).part(healthy);
  const std::vector<Complex> roots = eigenvalues(slopes);
  const double rate = roots.front().real();
  // Inverse iteration for its eigenvector.
  const Matrix shifted =
      combination(rate + 1e-9 * largest_modulus(roots) + 1e-100, -1, slopes, 0, slopes);
  const Matrix inverse = left_divide(shifted, combination(1, 0, slopes, 0, slopes));
  Point shares(healthy.size(), 1);
  for (int round = 0; round < 6; ++round) {
    shares = inverse.times(shares);
    const double total = std::reduce(shares.begin(), shares.end());
    for (double& share : shares) share = std::abs(share / total) < 1e-15 ? 0 : share / total;
  }
  Point state(field.size());
  for (std::size_t k = 0; k < healthy.size(); ++k) state[healthy[k]] = shares[k] * field.scale;
  return std::pair(state, rate);
}

}  // namespace

Field field_of(const Model& model, const Parameters& given) {
  const Definition& definition = model.internals().definition;
  std::vector<double> values = definition.initial_values(given_slots(definition, given));
  check_initial_values(definition, values);
  return {definition, std::move(values)};
}

const Flow* lagged_removal(const Field& field, const Infection& infection) {
  if (!field.has_delays) return nullptr;
  for (const Local::Slope& slope : field.local(field.initial()).slopes) {
    const Flow& flow = field.model.flows[slope.flow];
    if (slope.leaving_delay != 0 && flow.from != outside && infection.infected[flow.from])
      return &flow;
  }
  return nullptr;
}

Invasion::Invasion(const Field& field, const Infection& infection, Point healthy, double dilution)
    : state(std::move(healthy)), transmission(field.is_large() ? 0 : field.size()) {
  if (field.is_large()) {
    r0 = SparseInvasion(field, infection, state).r0();
    return;
  }
  const Local here = field.local(state);
  for (const Local::Slope& slope : here.slopes) {
    const Flow& flow = field.model.flows[slope.flow];
    if (infection.is_new[slope.flow]) transmission(flow.to, slope.state) += slope.arriving;
    const bool moves_infected =
        infection.is_new[slope.flow] || (flow.from != outside && infection.infected[flow.from]);
    if (moves_infected && infection.infected[slope.state] && slope.arriving < 0) is_valid = false;
  }
  transition =
      combination(dilution, 1, transmission, -1, field.jacobian(here)).part(infection.compartments);
  transmission = transmission.part(infection.compartments);
  if (std::ranges::count(transmission.entries, 0) == std::ssize(transmission.entries)) return;
  r0 = std::numeric_limits<double>::infinity();
  if (!transmission.is_finite() || !transition.is_finite()) return;
  const std::vector<Complex> exits = eigenvalues(transition);
  if (exits.back().real() > 1e-14 * largest_modulus(exits))
    r0 = spectral_radius(left_divide(transition, transmission));
}

double initial_reproduction(const Field& field, const Infection& infection) {
  // The rates are linearised with nobody infected, but a total that they divide by keeps them all.
  Definition model = field.model;
  const Point start = field.initial();
  Memo<double> values(model.graph);
  Memo<bool> reads_healthy(model.graph);
  const auto is_healthy = [&](Slot slot) {
    return model.is_compartment(slot) && !infection.infected[model.state_index(slot)];
  };
  GraphRewriter rewriter;
  const auto leaf = [](Expr each) {
    return each.depends(on_state) ? std::nullopt : std::optional(each);
  };
  for (const std::size_t f : listed(infection.is_new)) {
    const auto build = [&](Expr old, const GraphRewriter::Operands& x) {
      if (old.node().op != Op::Ratio || !reads_any(reads_healthy, x[1].id, is_healthy))
        return GraphRewriter::remake(old, x);
      return ratio(x[0], evaluate(values, x[1].id, field.at(start)));
    };
    model.flows[f].rate = rewriter(model.expr(model.flows[f].rate), leaf, build).id;
  }
  Point healthy = start;
  for (const std::size_t i : infection.compartments) healthy[i] = 0;
  const auto growth = steady_growth(field, infection);
  return Invasion(Field(model, field.slots), infection, healthy, growth ? growth->second : 0).r0;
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
  const bool dies_out = rest && std::ranges::max(*rest) == 0;
  const auto growth =
      seek_equilibrium && (!rest || dies_out) ? steady_growth(field, infection_) : std::nullopt;
  if (growth) {
    const Invasion invasion(field, infection_, growth->first, growth->second);
    if (invasion.r0 != 0) return Result{invasion, true, invasion.r0, growth->second};
  }
  Result result{{field, infection_, rest.value_or(naive)}, rest.has_value(), 0};
  if (rest && result.invasion.r0 == 0) {
    // If vaccination leaves no susceptibles at equilibrium, take R0 in the initial population.
    Invasion early(field, infection_, naive);
    if (early.r0 != 0) result = {std::move(early), false, 0};
  }
  result.r0 = result.invasion.r0;
  if (field.forcing.period && result.r0 > 0 && std::isfinite(result.r0) &&
      result.invasion.is_valid) {
    if (field.is_large())
      throw ComputationError(fmt::format(
          "the periodic R0 takes at most {} compartments; that of the averaged model is {:.7g}",
          Field::most_dense, result.r0));
    result.r0 = floquet().r0(field, result.invasion.state, result.at_equilibrium, result.r0);
  }
  return result;
}

std::optional<double> Reproduction::growth_rate(const Field& field, const Result& result) const {
  const Invasion& invasion = result.invasion;
  if (!invasion.transmission.is_finite() || !invasion.transition.is_finite()) return {};
  if (field.is_large()) {
    if (field.has_delays || !std::isfinite(result.r0)) return {};
    return SparseInvasion(field, infection_, invasion.state).growth_rate();
  }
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
    const Field field = field_of(model_, given);
    if (lagged_removal(field, infection_) != nullptr) return std::nan("");
    const std::optional<Result> result = of(field, seek_equilibrium);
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
                           .slots[model_.internals().definition.given_slot(
                               model_.internals().definition.settable_slot(name, "--threshold"))];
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
