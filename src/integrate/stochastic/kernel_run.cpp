// A round of a kernel changes nothing in a lane that waits, so neither rows nor the number of
// rounds in a call change a run.
#include <fmt/format.h>

#include <cmath>

#include "integrate/stochastic/run.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// At this per-capita rate times the step, a stay in a compartment is a tenth too long.
constexpr double coarsest = 0.2;

}  // namespace

double KernelRun::on_begin() {
  StochasticRun::on_begin();
  for (Slot e = 0; e < plan.events.size(); ++e)
    lane[slots_.seen + e] = lane[slots_.conditions + e] = 0;
  lane[slots_.total] = 0;
  if (!integrator_.is_binomial) {
    // It is opened once the run knows its first stop.
    if (integrator_.rates_use_time) window_end_ = t;
    return 1;
  }
  lane[slots_.origin] = task.from;
  lane[slots_.step] = *task.step;
  lane[slots_.index] = lane[slots_.coarseness] = lane[slots_.due] = lane[slots_.missed] = 0;
  for (Slot r = 0; r < integrator_.delays.size(); ++r) lane[slots_.departed + r] = 0;
  return 1;
}

/// The rates change, so what has been used of the hazard is taken off it.
void KernelRun::on_discontinuity() {
  double& anchor = lane[slots_.anchor];
  if (integrator_.is_binomial) return remember_all();
  if (t > anchor) lane[slots_.hazard] -= lane[slots_.total] * (t - anchor);
  anchor = t;
  if (integrator_.rates_use_time) window_end_ = t;
}

void KernelRun::renew_bounds() {
  on_discontinuity();
  open_window();
  const auto ranges =
      integrator_.time_terms.results<Interval>([&](Slot slot) { return range_in_window(slot); });
  for (Slot k = 0; k < ranges.size(); ++k) {
    lane[slots_.bounds + 2 * k] = ranges[k].low;
    lane[slots_.bounds + 2 * k + 1] = ranges[k].high;
  }
}

void KernelRun::set_horizon() {
  if (window_end_ <= t) renew_bounds();
  double due = std::min(rows.window.size > 0 ? rows.next() : never_again, next_measure_time(*this));
  if (integrator_.is_binomial) {
    lane[slots_.stop] = stop();
    lane[slots_.margin] = task.margin(std::max(std::abs(t), std::abs(stop())));
    if (has_delays())
      due = std::min(due, task.steps[static_cast<std::size_t>(lane[slots_.index]) + 1]);
  }
  // A row shows what has happened by its time, within rounding.
  lane[slots_.horizon] = std::min({due + 2 * task.margin(due), stop(), window_end_});
}

void KernelRun::catch_up() {
  t = std::max(t, lane[slots_.anchor]);
  steps = static_cast<std::size_t>(lane[slots_.steps]);
  const double next = lane[slots_.next_time];
  const bool has_arrivals = integrator_.is_binomial && has_delays() && pass_delays();
  bool has_turned = false;
  for (Slot e = 0; e < plan.events.size(); ++e)
    has_turned |= std::exchange(lane[slots_.seen + e], lane[slots_.conditions + e]) !=
                  lane[slots_.conditions + e];
  if (has_turned) return stop_here();
  if (has_arrivals) return;
  if (lane[slots_.is_valid] == 0) {
    if (allow_total_rate(lane[slots_.total])) return;
    reject_rates(std::isnan(next) ? never_again : std::min(next, lane[slots_.horizon]));
    window_end_ = t;
    return;
  }
  const double limit = std::min(stop(), window_end_);
  if (integrator_.is_binomial ? t >= limit : !(next < limit)) {
    write_due(held_until(limit));
    return reach(limit);
  }
  write_due(held_until(next));
}

/// Returns whether it has changed what the kernel reads.
bool KernelRun::pass_delays() {
  for (std::size_t r = 0; r < integrator_.delays.size(); ++r) {
    if (const double count = std::exchange(lane[slots_.departed + r], 0); count > 0)
      send_off(r, count);
  }
  remember_all();
  const bool is_due = next_delayed() <= t + task.margin(t);
  while (next_delayed() <= t + task.margin(t)) take_delayed();
  return is_due;
}

void KernelRun::on_end() {
  if (!integrator_.is_binomial || failure) return;
  for (const std::size_t i : integrator_.process.variables) {
    if (!std::isfinite(state[i]))
      failure.emplace(
          fmt::format("{} is not finite; take a smaller step", plan.model.states[i].name));
  }
  for (std::size_t i = 0; i < plan.model.states.size(); ++i) {
    if (plan.model.states[i].is_compartment() && state[i] > 0x1p53)
      failure.emplace(fmt::format("{} has passed 9e15, and can no longer be counted exactly",
                                  plan.model.states[i].name));
  }
  if (const double missed = lane[slots_.missed]; missed > std::max(lane[slots_.due] / 20, 10.0)) {
    notices.try_emplace(
        Notice::CoarseStep,
        fmt::format(
            "the step is too long for flows that empty their source: they move {:.0f} % less than "
            "their rates ask for; take a much smaller --step, or --method gillespie",
            100 * missed / lane[slots_.due]));
  }
  const double coarseness = lane[slots_.coarseness];
  if (coarseness <= coarsest * (1 + 1e-9)) return;
  notices.try_emplace(
      Notice::CoarseStep,
      fmt::format("the step is too long for the rates: at worst, people stay {:.0f} % too long in "
                  "a compartment; take --step {} or less, or --method gillespie",
                  100 * (coarseness / -std::expm1(-coarseness) - 1),
                  short_text(round_spacing(0.4 * coarsest * *task.step / coarseness))));
}

}  // namespace epistep
