// Who gets the doses of one small step of a RuleModel.
#include <cmath>

#include "integrate/rules/step.hpp"

namespace epistep::test {
namespace {

using enum RuleModel::Kind;
using Allocation = RuleModel::Allocation;
using ByGroup = RuleModel::ByGroup;

/// What does not depend on the share of the step for which the campaign runs.
struct Bounds {
  double doses = 0;
  ByGroup demand{};  ///< Of each group that is not ranked, as a share of the doses.
  ByGroup people{};  ///< What S holds and gets in the step, above the level at which it is done.
  ByGroup room{};    ///< Below the cap.
};

struct Doses {
  ByGroup given{}, offered{};
  double used = 0;  ///< Of the stock, which also pays for a quota that finds nobody.
};

Bounds find_bounds(const RuleModel& m, const RuleState& mid, double h, const RuleState& next) {
  const RuleModel::Campaign& c = *m.campaign;
  Bounds b{.doses = h * c.doses, .demand = c.quota};
  if (c.stock && c.stock->buffer > 0) b.doses *= std::min(1.0, mid.stock / c.stock->buffer);
  for (std::size_t a = 0; a < m.groups; ++a) {
    b.people[a] = std::max(0.0, next.x[S][a] - c.done_at[a]);
    b.room[a] = next.sides.capped[a] ? 0 : INFINITY;
    if (c.cap[a] > 0 && c.onset == 0)
      b.room[a] = std::max(0.0, c.cap[a] * m.population[a] - next.x[V][a]);
    if (c.uptake > 0) b.demand[a] = std::min(c.quota[a], c.uptake * mid.x[S][a] / c.doses);
  }
  if (c.allocation == Allocation::Shared) {
    // The shares of groups that are all but empty are stiff, and follow what enters them.
    const ByGroup& size = sum(mid.x[S]) > 2 * b.doses ? mid.x[S] : b.people;
    const double total = sum(size);
    for (std::size_t a = 0; a < m.groups; ++a) b.demand[a] = total > 0 ? size[a] / total : 0;
  }
  return b;
}

Doses allocate(const RuleModel& m, const Bounds& b, double weight) {
  const RuleModel::Campaign& c = *m.campaign;
  Doses d;
  double left = weight * b.doses;
  for (std::size_t a = m.groups; a-- > 0;) {
    const bool ranked = a + c.ranked >= m.groups;
    d.offered[a] = ranked ? left : left * b.demand[a];
    d.given[a] = std::min({d.offered[a], b.people[a], b.room[a]});
    const bool wastes = !ranked && !c.guarded && b.people[a] < b.room[a];
    d.used += wastes ? d.offered[a] : d.given[a];
    if (!ranked) continue;
    if (c.allocation == Allocation::Priority)
      left -= d.given[a];
    else if (d.given[a] < b.people[a])
      left = 0;
  }
  if (c.allocation == Allocation::Shared) d.used = weight * b.doses;
  return d;
}

/// The greatest weight up to `high` at which `amount`, which rises from 0, is within the limit.
/// It is found by regula falsi, in the Illinois form.
template <class Amount>
double weight_within(double limit, double high, Amount amount) {
  // What rounding leaves of a stock would otherwise dwindle to subnormal numbers, which are slow.
  if (limit <= 1e-30) return 0;
  double low = 0, below = -limit, above = amount(high) - limit;
  if (above <= 0) return high;
  double weight = high;
  for (int pass = 0, side = 0; pass < 200; ++pass) {
    weight = (low * above - high * below) / (above - below);
    const double excess = amount(weight) - limit;
    if (std::abs(excess) <= 1e-11 * limit) break;
    if (excess > 0) {
      high = weight;
      above = excess;
      if (side > 0) below /= 2;
    } else {
      low = weight;
      below = excess;
      if (side < 0) above /= 2;
    }
    side = excess > 0 ? 1 : -1;
  }
  return weight;
}

}  // namespace

void vaccinate(const RuleModel& m, const RuleState& mid, double h, RuleState& next) {
  const RuleModel::Campaign& c = *m.campaign;
  if (const auto& s = c.stock)
    next.stock += h * ((s->interval == 0 ? s->supply : 0) - s->expiry * mid.stock);
  if (next.t <= c.start || next.sides.covered) return;

  const Bounds b = find_bounds(m, mid, h, next);
  double weight = 1;
  if (c.total_cap > 0 && c.onset == 0) {
    weight = weight_within(c.total_cap * m.total_population() - sum(next.x[V]), weight,
                           [&](double w) { return sum(allocate(m, b, w).given); });
    next.note(weight);
  }
  if (c.stock && c.stock->buffer == 0) {
    const double before = weight;
    weight = weight_within(next.stock, weight, [&](double w) { return allocate(m, b, w).used; });
    next.note(before > 0 ? weight / before : 1);
  }
  const Doses d = allocate(m, b, weight);
  if (c.stock) next.stock = std::max(0.0, next.stock - d.used);
  for (std::size_t a = 0; a < m.groups; ++a) {
    next.note(d.offered[a] > 0 ? b.people[a] / d.offered[a] : 1);
    next.note(d.offered[a] > 0 ? b.room[a] / d.offered[a] : 1);
    next.x[S][a] -= d.given[a];
    next.vaccinations[a] += d.given[a];
    if (c.onset == 0) next.x[V][a] += d.given[a];
  }
}

}  // namespace epistep::test
