// The parts of a delay history that serve delays that vary with time or state.
#include <fmt/format.h>

#include <cmath>

#include "integrate/run_errors.hpp"
#include "integrate/run_state.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

Polynomial delay_along(const RunState& run, std::size_t k, const DenseOutput& step) {
  std::array<double, Polynomial::highest_degree + 1> values{};
  for (std::size_t n = 0; n < values.size(); ++n)
    values.at(n) = run.delay_at(k, std::lerp(step.from, step.to, Polynomial::nodes().at(n)), &step);
  return Polynomial::through(values);
}

}  // namespace

double checked_delay(const RunState& run, double delay, double t) {
  if (delay >= 0 && std::isfinite(delay)) return delay;
  throw RunFailure(fmt::format("a delay must be 0 or more, but one is {} {}", short_text(delay),
                               at_time(run, t)));
}

double varying_delay(const RunState& run, std::size_t k, double t, const DenseOutput* step) {
  const double delay = run.plan.varying_delays[k]->results(run.at(t, step)).front();
  // An attempt may stray beyond where it will be cut. The end of each step is checked.
  if (step != nullptr) return delay >= 0 && std::isfinite(delay) ? delay : 0;
  return checked_delay(run, delay, t);
}

/// The state along the coming step is known only if that has been attempted before.
double DelayHistory::expected_delay(const RunState& run, std::size_t k, double t) const {
  const bool was_attempted = attempted_.from == supplied_.from && attempted_.to >= supplied_.to;
  return plan_.varying_delays[k] && was_attempted ? attempted_delays_[k](attempted_.share(t))
                                                  : run.delay_at(k, t, nullptr);
}

void DelayHistory::send_off(const RunState& run, std::size_t input, const DenseOutput& step) {
  Polynomial due = delay_along(run, plan_.past[input].delay, step);
  // With no delay, an adaptive step has delivered them itself.
  if (!plan_.traits.may_outlast_delays && due(0.5) == 0) return;
  for (std::size_t k = 0; k <= due.degree; ++k)
    due.coefficients[k] +=
        std::lerp(step.from, step.to, static_cast<double>(k) / static_cast<double>(due.degree));
  DelayAccount& account = accounts_[input];
  const double before = account.transit.due_between(-never_again, step.to);
  account.transit.add(due, curve(pieces_.size() - 1, plan_.past[input].series));
  // Those who were due within the step in which they left come with the next.
  account.owed += account.transit.due_between(-never_again, step.to) - before;
  account.transit.forget_before(step.to);
}

double DelayHistory::misfit(const RunState& run, const DenseOutput& step, double tol) {
  const double h = step.to - step.from;
  attempted_ = {step.from, step.to};
  attempted_delays_.resize(delays_.size());
  double worst = 0;
  const auto compare = [&](double error, double size) {
    if (error != 0) worst = std::max(worst, std::abs(error) / (tol * size + 1e-280));
  };
  for (std::size_t input = 0; input < plan_.past.size(); ++input) {
    if (!varies(input)) continue;
    const PastInput& past = plan_.past[input];
    const Polynomial& delay = attempted_delays_[past.delay] = delay_along(run, past.delay, step);
    for (const double share : {0.02, 0.3, 0.5, 0.7, 0.98}) {
      const double t = step.from + share * h;
      const double exact = run.delay_at(past.delay, t, &step);
      // An error that lasts for a short step does harm in proportion.
      const double weight = std::min(1.0, 10 * h / std::max(exact, h));
      compare(weight * (delay(share) - exact), exact + h);
      if (!past.flow) {
        const double value = run.read(past.formula_slot, t, &step);
        compare(weight * (supplied_value(input, share) - value),
                10 * (std::abs(value) + std::abs(supplied_value(input, 1))));
        continue;
      }
      // Some would arrive within the step itself.
      if (exact > 0) compare(std::max(0.0, step.to - (t + exact)), run.task.span());
      const std::size_t to = plan_.model.flows[*past.flow].to;
      if (shapes_arrivals(input))
        compare(h * (supplied_value(input, share) - arrival_rate(input, t)),
                10 * (std::abs(step.last[to]) + accounts_[input].due));
    }
  }
  return worst;
}

}  // namespace epistep
