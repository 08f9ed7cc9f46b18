#include "schemes/step_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "dynamics/equilibria.hpp"
#include "dynamics/log_balance.hpp"
#include "graph/derivative.hpp"

namespace epistep {

std::optional<Solver> scheme_to_analyse(Solver solver) {
  require_deterministic(solver, "an analysis");
  if (solver.tol || solver.atol || solver.method == "auto") {
    throw InputError(
        "a scheme is analysed at fixed steps; give --step or a --method that takes one, and no "
        "tolerance");
  }
  const bool is_asked_for = solver.step || !solver.method.empty() || !solver.phi.empty();
  if (!solver.step) solver.step = 1;
  choose_scheme(solver);
  return is_asked_for ? std::optional(solver) : std::nullopt;
}

bool StepMap::exists(const Field& field, const Solver& solver) {
  return !field.is_large() && (!field.has_delays || choose_scheme(solver).history_degree == 0);
}

double denominator_rate(const Field& field, const Solver& solver) {
  if (field.is_large()) {
    throw InputError(fmt::format("it takes at most {} compartments, and {} has {}",
                                 Field::most_dense, field.model.source->name, field.size()));
  }
  const Infection infection = find_infection(field.model);
  const std::optional<Point> free = disease_free_equilibrium(field, infection);
  std::vector<Point> points = other_equilibria(field, infection, free);
  if (free) points.push_back(*free);
  std::vector<Spectrum> spectra;
  double rate = 0;
  for (const Point& x : points) {
    const Spectrum& spectrum = spectra.emplace_back(spectrum_at(field, x).value_or(Spectrum()));
    for (const Complex root : spectrum.roots) {
      if (std::abs(root.real()) > spectrum.rounding)
        rate = std::max(rate, std::norm(root) / (2 * std::abs(root.real())));
    }
  }
  constexpr std::size_t largest_checked = 100;
  if (rate == 0 || !solver.step || field.has_delays || field.size() > largest_checked) return rate;
  for (int doublings = 0; doublings < 8; ++doublings) {
    const StepMap map(field, solver, std::ldexp(rate, doublings));
    bool is_right = true;
    for (std::size_t e = 0; e < points.size(); ++e)
      is_right &=
          spectra[e].roots.empty() || map.agrees(points[e], spectra[e], *solver.step) != false;
    if (is_right) return std::ldexp(rate, doublings);
  }
  return rate;
}

StepMap::StepMap(const Field& field, const Solver& solver, double auto_rate)
    : field_(field), is_own_(&choose_scheme(solver) == &schemes::own), model_(field.model) {
  for (std::size_t f = 0; f < model_.flows.size(); ++f) {
    if (model_.flows[f].delay)
      past_.push_back({0, model_.counter(State::Kind::Departures, {f}), field.delays[f], f});
  }
  step_slot_ = model_.slot_count();
  const Expr h = model_.expr(model_.graph.input(step_slot_, on_parameters));
  StepInputs inputs{.t = model_.number(0),
                    .h = h,
                    .auto_rate = model_.number(auto_rate),
                    .first_free = step_slot_ + 1,
                    .is_linearised = true};
  for (Past& past : past_) {
    past.slot = inputs.first_free++;
    inputs.history.push_back(
        {static_cast<Slot>(Network::first_arrival_slot + past.flow.value()), past.slot});
  }
  for (Slot k = 0; k < model_.lags.size(); ++k) {
    const auto [state, delay] = model_.lags[k];
    const double length = field.value(field.model.expr(delay), field.initial());
    inputs.history.push_back({Definition::first_lag_slot + k, inputs.first_free});

    for (int node = 0; node < 2; ++node)
      past_.push_back({inputs.first_free++, state, length, {}, node});
  }
  std::ranges::sort(inputs.history, {}, &HistoryInput::formula_slot);
  const Network network(model_, h, is_positive(choose_scheme(solver), solver));
  const auto initially = [&](Expr formula) {
    return model_.number(Tape(model_.graph, formula.id).result(field.at(field.initial())));
  };
  for (const Expr keeps : keep_totals(model_, network.populations()))
    inputs.keeps_total.push_back(initially(keeps));
  for (const Population& population : network.populations())
    inputs.kept_total.push_back(initially(population.total(model_)));
  System system(network, inputs, solver);
  const Vector next = choose_scheme(solver).step(system).next;
  Vector slopes;
  for (std::size_t j = 0; j < field.size() + past_.size(); ++j) {
    const Slot by = j < field.size() ? model_.state_slot(j) : past_[j - field.size()].slot;
    const Vector column = differentiate(
        next, [&](Expr input) { return input.number(input.node().slot() == by ? 1 : 0); });
    slopes.insert(slopes.end(), column.begin(), column.end());
  }
  phi_ = Tape(model_.graph, system.phi().id);
  next_ = Tape(model_.graph, next);
  slopes_ = Tape(model_.graph, slopes);
}

double StepMap::phi(const Point& x, double h) const {
  return phi_.result([&](Slot slot) { return slot == step_slot_ ? h : field_.at(x)(slot); });
}

/// A delay spans delay / h steps, of which each advances by phi. So those in transit are more or
/// fewer than in the model, and a total that holds them is shared out otherwise.
std::optional<Point> StepMap::fixed_point(const Point& x, double h) const {
  const auto holds_transit = [](const Field::Group& group) {
    return group.is_conserved && group.has_delay;
  };
  const double ratio = phi(x, h) / h;
  if (ratio == 1 || std::ranges::none_of(field_.populations, holds_transit)) return x;
  Field stepped = field_;
  for (double& delay : stepped.delays) delay *= ratio;
  const Point start = stepped.initial();
  for (Field::Group& group : stepped.populations) {
    if (model_.constant_history)
      group.total_at_start = stepped.total(group, start, stepped.local(start));
  }
  const LogBalance balance = LogBalance::like(stepped, x);
  return balance.unknowns().empty() ? x : balance.solve(x);
}

std::vector<double> StepMap::slots_at(Point x, double h) const {
  std::vector<std::size_t> empty;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (x[i] == 0 && model_.states[i].is_compartment()) empty.push_back(i);
  }
  std::vector<double> slots = field_.slots;
  slots.resize(step_slot_ + 1 + past_.size());
  slots[step_slot_] = h;
  const auto set_states = [&] { std::ranges::copy(x, slots.begin() + model_.state_slot(0)); };
  set_states();
  const Local here = field_.local(x);
  std::vector<const Past*> empty_past;
  double reach = 1;
  for (const Past& past : past_) {
    slots[past.slot] =
        past.flow ? here.flows[*past.flow].leaving * phi(x, h) / h * std::min(1.0, past.delay / h)
                  : x[past.state];
    if (slots[past.slot] == 0) empty_past.push_back(&past);
    reach = std::max(reach, 1 + past.delay / h);
  }
  // At an empty compartment the Patankar weights have only directional derivatives. So give each a
  // tiny value, along the step's dominant eigenvector, which power iteration finds.
  const double trace = 1e-30 * field_.scale;
  for (const std::size_t i : empty) x[i] = trace;
  double growth = 1;
  for (int round = 0; round < (empty_past.empty() ? 40 : 200) && !empty.empty(); ++round) {
    set_states();
    const std::vector<double> next = next_.results([&](Slot slot) { return slots[slot]; });
    double largest = 0;
    for (const std::size_t i : empty) largest = std::max(largest, std::abs(next[i]));
    if (!(largest > 0 && std::isfinite(largest))) break;
    for (const std::size_t i : empty) x[i] = trace * std::max(std::abs(next[i]) / largest, 1e-12);
    growth *= std::pow(largest / trace / growth, 0.5 / reach);
    for (const Past* past : empty_past) {
      const auto [whole, part] = steps_back(*past, h);
      const double fade = (past->flow && whole == 0 ? 0 : 1 - part) + part / growth;
      const double now = past->flow ? next[past->state] / h : x[past->state];
      slots[past->slot] = std::min(now * fade / std::pow(growth, whole), 1e10 * trace);
    }
  }
  set_states();
  return slots;
}

std::pair<std::size_t, double> StepMap::steps_back(const Past& past, double h) {
  const double back = std::max(0.0, past.delay / h - past.node);
  return {static_cast<std::size_t>(back), back - std::floor(back)};
}

/// The Jacobian of the step, on the state augmented with as many earlier steps as the delays span.
std::optional<Matrix> StepMap::with_history(const std::vector<double>& slopes, double h) const {
  constexpr double longest = 120;
  const std::size_t n = field_.size();
  const std::size_t outputs = model_.states.size();
  std::map<std::size_t, std::size_t> depths;  // by state
  for (const Past& past : past_) {
    if (past.delay / h > longest) return {};
    depths[past.state] = std::max(depths[past.state], static_cast<std::size_t>(past.delay / h) + 1);
  }
  std::map<std::size_t, std::size_t> starts;
  std::size_t size = n;
  for (const auto& [state, depth] : depths) starts[state] = std::exchange(size, size + depth);
  Matrix map(size);
  const auto add_column = [&](std::size_t column, std::size_t input, double weight) {
    for (std::size_t i = 0; i < outputs; ++i)
      map(i < n ? i : starts.at(i), column) += weight * slopes[input * outputs + i];
  };
  for (std::size_t j = 0; j < n; ++j) add_column(j, j, 1);

  for (std::size_t k = 0; k < past_.size(); ++k) {
    const Past& past = past_[k];
    const auto [whole, part] = steps_back(past, h);
    const double unit = past.flow ? 1 / h : 1;
    add_column(starts[past.state] + whole, n + k, unit * part);
    if (whole > 0) add_column(starts[past.state] + whole - 1, n + k, unit * (1 - part));
    if (whole == 0 && !past.flow) add_column(past.state, n + k, 1 - part);
  }
  for (const auto& [state, depth] : depths) {
    if (state < n) map(starts[state], state) = 1;
    for (std::size_t k = 1; k < depth; ++k) map(starts[state] + k, starts[state] + k - 1) = 1;
  }
  return map;
}

bool StepMap::rests_at(const Point& x, const Spectrum& spectrum, double h) const {
  if (!is_own_) return true;
  const Point rest = fixed_point(x, h).value_or(x);
  const std::vector<double> slots = slots_at(rest, h);
  const std::vector<double> next = next_.results([&](Slot slot) { return slots[slot]; });
  const double rounding = 1e-9 * field_.scale * std::max(1.0, h * largest_modulus(spectrum.roots));
  return std::ranges::none_of(
      moving_states(field_), [&](std::size_t i) { return std::abs(next[i] - rest[i]) > rounding; });
}

std::optional<double> StepMap::spectral_radius(const Point& x, const Spectrum& spectrum,
                                               double h) const {
  const std::optional<Point> rest = fixed_point(x, h);
  if (!rest || !rests_at(x, spectrum, h)) return {};
  const std::vector<double> slots = slots_at(*rest, h);
  const std::optional<Matrix> map =
      with_history(slopes_.results([&](Slot slot) { return slots[slot]; }), h);
  if (!map) return {};
  if (!map->is_finite()) return std::numeric_limits<double>::infinity();
  std::vector<std::size_t> kept = moving_states(field_);
  for (std::size_t k = field_.size(); k < map->size; ++k) kept.push_back(k);
  std::vector<Complex> multipliers = eigenvalues(map->part(kept));
  for (std::size_t p = 0; p < field_.populations.size(); ++p) {
    const Field::Group& group = field_.populations[p];
    const std::optional<double> factor = group.is_conserved ? 1 : factor_of_total(*map, group);
    // Drop the multiplier of the total, unless it exceeds 1: a scheme that amplifies rounding
    // errors in the total is unstable too.
    if (spectrum.within[p] && factor && std::abs(*factor) <= 1 + 1e-12)
      drop_nearest(multipliers, *factor);
  }
  return largest_modulus(multipliers);
}

std::optional<bool> StepMap::agrees(const Point& x, const Spectrum& spectrum, double h) const {
  const double limit = 1 + (spectrum.count_neutral() > 0 ? 1e-9 : 1e-13);
  const std::optional<double> radius = spectral_radius(x, spectrum, h);
  // Where the model is not neutral, a multiplier of 1 says nothing of stability.
  if (is_own_ && radius && spectrum.count_neutral() == 0 && std::abs(*radius - 1) <= 1e-13)
    return {};
  return radius ? std::optional((*radius > limit) == spectrum.grows()) : std::nullopt;
}

std::optional<double> StepMap::largest_step(const Point& x, const Spectrum& spectrum) const {
  double slowest = std::numeric_limits<double>::infinity();
  for (const Complex root : spectrum.roots) {
    if (std::abs(root.real()) > spectrum.rounding)
      slowest = std::min(slowest, std::abs(root.real()));
  }
  if (std::isinf(slowest)) return {};
  const auto agrees = [&](double h) { return this->agrees(x, spectrum, h); };
  double good = 0.02 / largest_modulus(spectrum.roots);
  for (const Past& past : past_) good = std::max(good, past.delay / 30);
  // A weakly damped oscillation may need shorter steps still.
  for (int tries = 0; agrees(good) != true; ++tries, good /= 3) {
    if (tries == 15 || !agrees(good)) return {};
  }
  constexpr double stride = 1.15;
  while (agrees(good * stride) == true) {
    good *= stride;
    if (good > 1e4 / slowest) return std::numeric_limits<double>::infinity();
  }
  double bad = good * stride;
  for (int halvings = 0; halvings < 36; ++halvings) {
    const double middle = (good + bad) / 2;
    (agrees(middle) == true ? good : bad) = middle;
  }
  return good;
}

}  // namespace epistep
