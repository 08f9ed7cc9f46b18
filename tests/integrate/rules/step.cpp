#include "integrate/rules/step.hpp"

namespace epistep::test {
namespace {

using enum RuleModel::Kind;
using ByGroup = RuleModel::ByGroup;
using Limit = RuleModel::Hospital::Limit;

/// The flows that no rule touches.
void progress(const RuleModel& m, const RuleState& mid, double h, RuleState& next) {
  for (std::size_t a = 0; a < m.groups; ++a) {
    const auto move = [&](RuleModel::Kind from, RuleModel::Kind to, double rate) {
      const double people = h * rate * mid.x[from][a];
      next.x[from][a] -= people;
      next.x[to][a] += people;
    };
    const double severe = m.hospital ? m.hospital->severe[a] : 0;
    move(E, I, m.sigma);
    move(I, R, (1 - severe) * m.gamma);
    move(R, S, m.waning);
    move(V, S, m.vaccine_waning);
    if (m.hospital) {
      move(H, R, m.hospital->discharge);
      move(U, R, m.hospital->discharge);
      next.x[I][a] -= h * severe * m.gamma * mid.x[I][a];
    }
    next.x[S][a] += h * m.births[a];
    for (std::size_t kind = 0; kind < kinds; ++kind)
      next.x[kind][a] -= h * m.mortality * mid.x[kind][a];
  }
}

void arrive(const RuleModel& m, const RuleHistory& history, double h, RuleState& next) {
  const auto sent = [&](ByGroup RuleHistory::Entry::* flow, std::size_t a, double delay) {
    const auto read = [&](const RuleHistory::Entry& entry) { return (entry.*flow)[a]; };
    return history.at(next.t - delay, read) - history.at(next.t - h - delay, read);
  };
  for (std::size_t a = 0; a < m.groups; ++a) {
    if (m.latency > 0) next.x[I][a] += sent(&RuleHistory::Entry::infections, a, m.latency);
    if (m.campaign && m.campaign->onset > 0)
      next.x[V][a] += sent(&RuleHistory::Entry::vaccinations, a, m.campaign->onset);
  }
}

/// The factor of beta in a step that would have so many infections without a lockdown.
double contact(const RuleModel& m, double infections, RuleState& next) {
  // Infections do not move I at once, but they do move I + lead * I'. Where that stays on a level,
  // I comes to rest on the same.
  constexpr double lead = 0.05;
  // So long after its last slide, a tier is back to crossing its level.
  constexpr double patience = 0.5;
  const RuleModel::Lockdown& l = *m.lockdown;
  const bool direct = l.counts_exposed && l.lag == 0 && l.release == 0;
  double factor = 1, above = 1;
  for (std::size_t k = 0; k < l.tiers.size(); ++k) {
    const double drop = above - l.tiers[k].contact;
    const double excess = watched(m, next) - l.tiers[k].level;
    double weight = next.sides.locked[k];
    if (direct) {
      weight = next.note((excess + factor * infections) / (drop * infections));
    } else if (next.t < next.slides_until[k]) {
      const double effect = lead * m.sigma * infections;
      weight = next.note((excess + lead * growth(m, next) + factor * effect) / (drop * effect));
      if (weight > 0 && weight < 1) next.slides_until[k] = next.t + patience;
    }
    factor -= weight * drop;
    above = l.tiers[k].contact;
  }
  return factor;
}

void infect(const RuleModel& m, const RuleState& mid, double h, RuleState& next) {
  ByGroup prevalence{}, risk{};
  double infections = 0;
  for (std::size_t a = 0; a < m.groups; ++a) prevalence[a] = mid.x[I][a] / m.population[a];
  for (std::size_t a = 0; a < m.groups; ++a) {
    for (std::size_t b = 0; b < m.groups; ++b)
      risk[a] += h * m.beta * m.contacts[a][b] * prevalence[b];
    infections += risk[a] * (mid.x[S][a] + m.leak * mid.x[V][a]);
  }
  const double factor = m.lockdown && infections > 0 ? contact(m, infections, next) : 1;
  for (std::size_t a = 0; a < m.groups; ++a) {
    const double first = factor * risk[a] * mid.x[S][a];
    const double breakthrough = factor * risk[a] * m.leak * mid.x[V][a];
    next.x[S][a] -= first;
    next.x[V][a] -= breakthrough;
    next.infections[a] += first + breakthrough;
    if (m.latency == 0) next.x[E][a] += first + breakthrough;
  }
}

void admit(const RuleModel& m, const RuleState& mid, double h, RuleState& next) {
  const RuleModel::Hospital& hospital = *m.hospital;
  ByGroup demand{};
  for (std::size_t a = 0; a < m.groups; ++a)
    demand[a] = h * hospital.severe[a] * m.gamma * mid.x[I][a];
  double weight = 1;
  for (std::size_t a = 0; a < m.groups; ++a) {
    const auto ward = [&](const ByGroup& x) { return hospital.pooled ? sum(x) : x[a]; };
    if (a == 0 || !hospital.pooled) {
      const double capacity = hospital.capacity[a];
      double room = h * capacity;
      if (hospital.limit == Limit::Beds) room = capacity - ward(next.x[H]);
      if (hospital.limit == Limit::FreeBeds)
        room = h * hospital.turnover * (capacity - ward(mid.x[H]));
      weight = next.note(ward(demand) > 0 ? room / ward(demand) : 1);
    }
    next.x[H][a] += weight * demand[a];
    next.x[U][a] += (1 - weight) * demand[a];
  }
}

/// The weights can be found one after another, as no later flow moves an earlier one's threshold.
RuleState advance(const RuleModel& m, const RuleHistory& history, const RuleState& from,
                  const RuleState& mid, double h) {
  RuleState next = from;
  next.t += h;
  next.regime = 0;
  progress(m, mid, h, next);
  arrive(m, history, h, next);
  infect(m, mid, h, next);
  if (m.hospital) admit(m, mid, h, next);
  if (m.campaign) vaccinate(m, mid, h, next);
  return next;
}

void find_sides(const RuleModel& m, const RuleHistory& history, RuleState& state) {
  RuleState::Sides& sides = state.sides;
  if (const auto& l = m.lockdown; l && (!l->counts_exposed || l->lag > 0 || l->release > 0)) {
    const auto read = [](const RuleHistory::Entry& entry) { return entry.watched; };
    const double value = l->lag > 0 ? history.at(state.t - l->lag, read) : watched(m, state);
    for (std::size_t k = 0; k < l->tiers.size(); ++k) {
      if (state.t < state.slides_until[k]) continue;
      sides.locked[k] =
          value > (sides.locked[k] && l->release > 0 ? l->release : l->tiers[k].level);
    }
  }
  if (const auto& c = m.campaign; c && c->onset > 0) {
    for (std::size_t a = 0; a < m.groups; ++a)
      sides.capped[a] = c->cap[a] > 0 && state.x[V][a] > c->cap[a] * m.population[a];
    sides.covered = c->total_cap > 0 && sum(state.x[V]) > c->total_cap * m.total_population();
  }
}

}  // namespace

double watched(const RuleModel& m, const RuleState& state) {
  return sum(state.x[I]) + (m.lockdown && m.lockdown->counts_exposed ? sum(state.x[E]) : 0);
}

double growth(const RuleModel& m, const RuleState& state) {
  return m.sigma * sum(state.x[E]) - (m.gamma + m.mortality) * sum(state.x[I]);
}

RuleState midpoint_step(const RuleModel& m, const RuleHistory& history, const RuleState& from,
                        double h) {
  RuleState next = advance(m, history, from, advance(m, history, from, from, h / 2), h);
  find_sides(m, history, next);
  return next;
}

}  // namespace epistep::test
