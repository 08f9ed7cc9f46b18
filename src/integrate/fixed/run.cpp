#include "integrate/fixed/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "schemes/step_map.hpp"
#include "support/text.hpp"

namespace epistep {

double FixedRun::on_begin() {
  clock = {};
  if (integrator_.for_auto_phi) derive_phi(*integrator_.for_auto_phi);
  const double h = lane[plan.slots.h];
  const double ratio = integrator_.phi.result(lane) / h;
  if (!std::isfinite(ratio)) {
    throw RunFailure(
        fmt::format("phi is not finite at the step {}; take a smaller one", short_text(h)), true);
  }
  // Only under `--phi auto` has each run a denominator of its own to warn of.
  if (lane_index() != 0 && !integrator_.for_auto_phi) return ratio;
  const bool moves_equilibria =
      std::abs(ratio - 1) > 0.01 && std::ranges::any_of(plan.populations, &Population::has_delay);
  if (std::abs(ratio - 1) > 0.1 || moves_equilibria) {
    notices.try_emplace(
        Notice::Clock,
        fmt::format(
            "phi / h is {:.3g}, so a step of {} advances the model by about {:.3g}: the time axis "
            "is distorted{}; take a smaller step, or --phi h",
            ratio, short_text(h), ratio * h,
            moves_equilibria ? ", and so are the delays, which may move the equilibria" : ""));
  }
  return ratio;
}

void FixedRun::derive_phi(const Definition& model) {
  Solver solver = plan.request.solver;
  solver.step = task.step;
  std::vector<double> values(model.slot_count());
  for (Slot slot = 0; slot < values.size(); ++slot) values[slot] = lane[slot];
  try {
    lane[slots_.auto_rate] = denominator_rate(Field(model, std::move(values)), solver);
  } catch (const Error& error) {
    throw RunFailure(fmt::format("--phi auto: {}", error.what()), true);
  }
}

void FixedRun::on_end() {
  if (notices.empty() || !notices.contains(Notice::LostTotal)) return;
  notices[Notice::LostTotal] +=
      fmt::format("; at worst it is off by {:.2g} %", 100 * lane[slots_.drift]);
}

std::size_t FixedRun::prepare() {
  const double h = *task.step;
  const double next = task.steps[clock.index + 1];
  clock.ends_on_grid = next <= stop() + task.margin(next);
  clock.end = clock.ends_on_grid ? next : stop();
  const bool regular = clock.on_grid && clock.ends_on_grid;
  lane[slots_.origin] = regular ? task.from : t;
  lane[slots_.count] = regular ? static_cast<double>(clock.index) : 0;
  lane[plan.slots.h] = regular ? h : clock.end - t;
  if (!plan.remembered.empty()) {
    history.supply(*this, plan.scheme.history_degree, t, clock.end);
    return 1;
  }
  if (!regular || rows.window.each_step) return 1;
  const double horizon = std::min({stop(), rows.next(), next_measure_time(*this)});
  auto last = static_cast<std::size_t>(std::max(0.0, (horizon - task.from) / h + 0.5));
  if (task.steps[last] > horizon + task.margin(horizon)) --last;
  return std::max(last, clock.index + 1) - clock.index;
}

void FixedRun::advance(std::size_t count) {
  steps += count;
  if (count > 1) {
    clock.index += count;
    reach(task.steps[clock.index]);
    return;
  }
  DenseOutput step{t,
                   clock.end,
                   integrator_.degree,
                   plan.model.states.size(),
                   lane.from(slots_.changing[0].saved),
                   integrator_.degree > 1 ? lane.from(slots_.inners) : lane,
                   state};
  const bool needs_check = lane[slots_.needs_check] != 0;
  try {
    if (needs_check) check_step(*this, integrator_, step);
  } catch (const RunFailure&) {
    // The run keeps its last good state, for the last row.
    for (std::size_t i = 0; i < step.states; ++i) step.last[i] = step.first[i];
    throw;
  }
  clock.on_grid = take(step, needs_check) && clock.ends_on_grid;
  if (clock.on_grid) ++clock.index;
}

bool FixedRun::take(DenseOutput& step, bool may_trigger) {
  const bool has_trigger = may_trigger && cut_at_trigger(step);
  const bool is_whole = step.to == clock.end;
  if (!is_whole) {
    // The kernel's measures have seen the whole step, so they go back to before it.
    for (Slot k = 0; k < 2 * plan.measures.size(); ++k)
      lane[plan.slots.extremes + k] = lane[slots_.saved(plan.slots.extremes + k)];
  }
  DenseOutput line = step;
  line.degree = 1;
  if (!plan.timed_measures.empty()) observe_due_measures(*this, line);
  // Whether a step without a row comes here depends on the batches, and must not change rounding.
  if (rows.window.size > 0 && rows.observe(*this, line)) rows.restart_counters(*this, line);
  if (!plan.remembered.empty()) history.append(*this, step);
  finish_step(step, has_trigger);
  return is_whole;
}

}  // namespace epistep
