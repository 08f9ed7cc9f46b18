#include "integrate/transit.hpp"

#include <algorithm>

namespace epistep {

double Transit::Cohort::due_before(double t) const {
  const double all = departed(1) - departed(0);
  if (t <= first || t >= last) return t <= first ? 0 : all;
  const bool rises = due.coefficients[0] == first;
  Polynomial gap = due;
  for (double& each : gap.coefficients) each = rises ? t - each : each - t;
  const double earlier = departed(gap.first_negative().value_or(1)) - departed(0);
  return rises ? earlier : all - earlier;
}

void Transit::add_cohort(const Polynomial& due, const Polynomial& departed) {
  const auto [first, last] = std::minmax({due(0), due(1)});
  cohorts_.insert(std::ranges::upper_bound(cohorts_, first, {}, &Cohort::first),
                  {due, departed, first, last});
}

void Transit::add(Polynomial due, Polynomial departed) {
  if (departed.hull().is_point()) return;
  for (std::size_t turns = 1; turns < due.degree; ++turns) {
    // Rounding must not make a turning point, so the slope is taken with a little to spare.
    const double sign = due(1e-3) >= due(0) ? 1 : -1;
    Polynomial slope{due.degree - 1};
    for (std::size_t k = 0; k < due.degree; ++k)
      slope.coefficients[k] =
          sign * (due.coefficients[k + 1] - due.coefficients[k]) + 1e-13 * std::abs(due(0));
    const std::optional<double> turn = slope.first_negative();
    if (!turn || *turn == 0) break;
    add_cohort(due.before(*turn), departed.before(*turn));
    due = due.after(*turn);
    departed = departed.after(*turn);
  }
  add_cohort(due, departed);
}

double Transit::due_between(double from, double to) const {
  double amount = 0;
  for (const Cohort& cohort : cohorts_) {
    if (cohort.first >= to) break;
    if (cohort.last >= from) amount += cohort.due_before(to) - cohort.due_before(from);
  }
  return amount;
}

void Transit::forget_before(double t) {
  while (!cohorts_.empty() && cohorts_.front().last < t) cohorts_.pop_front();
}

}  // namespace epistep
