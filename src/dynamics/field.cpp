#include "dynamics/field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "graph/derivative.hpp"
#include "graph/jacobian.hpp"

namespace epistep {

Field::Field(const Definition& original, std::vector<double> values)
    : model(original), slots(std::move(values)), forcing(remove_forcing(model, slots)) {
  if (original.has_varying_delay())
    throw InputError(fmt::format("the analysis needs constant delays, and one of {} varies",
                                 model.source->name));
  list_slopes();
  if (is_large()) list_sparse_slopes();
  find_totals();
  find_accumulators();
}

void Field::list_slopes() {
  const Point start = initial();
  const auto length = [&](NodeId formula) {
    const double delay = value(model.expr(formula), start);
    if (!(delay >= 0 && std::isfinite(delay)))
      throw InputError(fmt::format("a delay must be 0 or more, but one is {}", delay));
    has_delays |= delay > 0;
    return delay;
  };
  Vector formulas;
  Vector derivatives;
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    delays.push_back(flow.delay ? length(*flow.delay) : 0);
    for (const bool of_survival : {false, true}) {
      formulas.push_back(model.expr(of_survival ? flow.survival : flow.rate));
      if (is_large()) continue;
      for (const auto& [slot, partial, node] : gradient(formulas.back(), on_state)) {
        const bool lagged = Definition::is_lag(slot);
        terms_.push_back({f, model.state_index(model.present(slot)),
                          lagged ? length(model.lag(slot).delay) : 0, of_survival});
        derivatives.push_back(partial);
      }
    }
  }
  formulas.insert(formulas.end(), derivatives.begin(), derivatives.end());
  tape_ = Tape(model.graph, formulas);
}

void Field::list_sparse_slopes() {
  has_delays |= !model.lags.empty();
  Vector rates;
  Vector formulas;
  for (const Flow& flow : model.flows) {
    rates.push_back(model.expr(flow.rate));
    formulas.push_back(model.expr(flow.survival));
  }
  rates = model.without_lags(rates);
  const SparseJacobian slopes(rates, model.state_slot(0), size(), true);
  sums_ = slopes.intermediates;
  for (const auto& [row, column, value] : slopes.entries) {
    sparse_terms_.emplace_back(row, column);
    formulas.push_back(value);
  }
  sparse_tape_ = Tape(model.graph, formulas);
}

SparseMatrix Field::sparse_jacobian(const Point& x, const Members* arrivals) const {
  const std::vector<double> values = sparse_tape_.results(at(x));
  const std::size_t flows = model.flows.size();
  SparseMatrix result{size(), sums_};
  for (std::size_t k = 0; k < sparse_terms_.size(); ++k) {
    const auto [f, column] = sparse_terms_[k];
    const double slope = values[flows + k];
    if (slope == 0) continue;
    if (f >= flows) {
      result.definitions.push_back({size() + f - flows, column, slope});
      continue;
    }
    const Flow& flow = model.flows[f];
    if (flow.from != outside && arrivals == nullptr)
      result.entries.push_back({flow.from, column, -slope});
    if (flow.to != outside && (arrivals == nullptr || (*arrivals)[f]))
      result.entries.push_back({flow.to, column, values[f] * slope});
  }
  return result;
}

void Field::find_totals() {
  const Point start = initial();
  double largest = 0;
  const Local at_start = local(start);
  std::vector<std::size_t> owner(size(), outside);
  for (const Population& population : find_populations(model)) {
    Group& group = populations.emplace_back(Group{population});
    group.is_conserved = true;
    for (const std::size_t i : group.members) {
      group.total_at_start += start[i];
      owner[i] = populations.size() - 1;
    }
    if (model.constant_history) group.total_at_start = total(group, start, at_start);
    largest = std::max(largest, group.total_at_start);
  }
  scale = largest > 0 ? largest : 1;
  for (const unsigned variation : {0, 1}) {
    const Local here = local(typical(Members(size(), true), variation));
    // The flows within a population cancel exactly, and would only add their rounding.
    Point gained(populations.size());
    Point lost(populations.size());
    for (std::size_t f = 0; f < model.flows.size(); ++f) {
      const Flow& flow = model.flows[f];
      const std::size_t p = owner[flow.from == outside ? flow.to : flow.from];
      if (p == outside) continue;
      const auto [leaving, arriving] = here.flows[f];
      if (flow.from == outside) gained[p] += arriving;
      if (flow.from != outside) lost[p] += flow.to == outside ? leaving : leaving - arriving;
    }
    for (std::size_t p = 0; p < populations.size(); ++p)
      populations[p].is_conserved &= std::abs(gained[p] - lost[p]) <= 1e-13 * std::abs(lost[p]);
  }
}

void Field::find_accumulators() {
  accumulates.assign(size(), false);
  for (const Flow& flow : model.flows) {
    if (flow.to != outside) accumulates[flow.to] = true;
  }
  for (const Flow& flow : model.flows) {
    if (flow.from != outside) accumulates[flow.from] = false;
  }
  for (const Term& term : terms_) accumulates[term.state] = false;
  for (const auto& [row, column] : sparse_terms_) {
    if (column < size()) accumulates[column] = false;
  }
  for (const Group& group : populations) {
    // In a population without births, an absorbing compartment has a finite limit.
    if (!group.is_conserved && !group.births.empty()) continue;
    for (const std::size_t i : group.members) accumulates[i] = false;
  }
}

Point Field::typical(const Members& members, unsigned variation) const {
  Point x = initial();
  for (std::size_t i = 0; i < size(); ++i) {
    const double share =
        0.1 +
        0.8 * std::fmod(std::numbers::phi * static_cast<double>((i + 3) * (variation + 1)), 1);
    if (model.states[i].is_compartment()) {
      x[i] = members[i] ? share * scale / static_cast<double>(size()) : 0;
    } else if (x[i] == 0 && std::ranges::count(model.flows, i, &Flow::to) > 0) {
      x[i] = share;  // so that no rate vanishes by accident
    }
  }
  return x;
}

Local Field::local(const Point& x) const {
  const std::vector<double> values = tape_.results(at(x));
  Local here{{}, {}, Point(size()), Point(size())};
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    const auto [leaving, arriving] =
        here.flows.emplace_back(Local::Amounts{values[2 * f], values[2 * f] * values[2 * f + 1]});
    if (flow.from != outside) here.losses[flow.from] += leaving;
    if (flow.to != outside) here.gains[flow.to] += arriving;
  }
  const double* slope = values.data() + 2 * model.flows.size();
  here.slopes.reserve(terms_.size());
  for (const auto& [f, state, delay, of_survival] : terms_) {
    if (of_survival) {
      here.slopes.push_back({{0, values[2 * f] * *slope++}, f, state, 0, delay});
    } else {
      here.slopes.push_back(
          {{*slope, values[2 * f + 1] * *slope}, f, state, delay, delay + delays[f]});
      ++slope;
    }
  }
  return here;
}

Matrix Field::jacobian(const Local& here) const {
  Matrix result(size());
  for (const Local::Slope& slope : here.slopes) {
    const Flow& flow = model.flows[slope.flow];
    if (flow.from != outside) result(flow.from, slope.state) -= slope.leaving;
    if (flow.to != outside) result(flow.to, slope.state) += slope.arriving;
  }
  return result;
}

double Field::total(const Population& population, const Point& x, const Local& here,
                    double* slopes) const {
  double sum = 0;
  for (const std::size_t i : population.members) {
    sum += x[i];
    if (slopes != nullptr) slopes[i] += 1;
  }
  if (!population.has_delay) return sum;
  const auto transit = [&](std::size_t f) {
    return std::ranges::binary_search(population.members, model.flows[f].to) ? delays[f] : 0;
  };
  for (std::size_t f = 0; f < model.flows.size(); ++f) sum += transit(f) * here.flows[f].leaving;
  for (const Local::Slope& slope : here.slopes) {
    if (slopes != nullptr) slopes[slope.state] += transit(slope.flow) * slope.leaving;
  }
  return sum;
}

}  // namespace epistep
