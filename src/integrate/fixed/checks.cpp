// Finds what has gone wrong in a fixed step.
#include <fmt/format.h>

#include <cmath>

#include "integrate/fixed/run.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::string_view guaranteed_methods = "--method nsfd or mprk43";

/// The stages of the step are worked out again, from the copy of the state before it.
void check_stages(const RunState& run, const FixedIntegrator& integrator, const DenseOutput& step) {
  const Plan& plan = run.plan;
  const Definition& model = plan.model;
  const std::vector<double> stages =
      integrator.stages.results([&](Slot slot) { return run.lane[integrator.slots.saved(slot)]; });
  const std::size_t n = model.states.size();
  for (std::size_t at = 0; at < stages.size(); at += n + 1) {
    const double t = stages[at];
    for (std::size_t i = 0; i < n; ++i) {
      // Then the method is at fault, and not the rate.
      const double size = stages[at + 1 + i];
      const bool has_run_off = !plan.positive && (std::abs(size) > 1e100 ||
                                                  (size < 0 && model.states[i].is_compartment()));
      if (!std::isfinite(size) || has_run_off) return;
    }
    const auto read = [&](Slot slot) {
      return model.is_state(slot) ? stages[at + 1 + model.state_index(slot)]
                                  : run.read(slot, t, &step);
    };
    // The step applies the per-capita rate to what enters an empty source within it.
    fail_if(run, rate_fault(run, read, {.per_capita = true}), t);
  }
}

void check_finite(const RunState& run, const DenseOutput& step) {
  const Plan& plan = run.plan;
  for (std::size_t i = 0; i < step.states; ++i) {
    if (std::isfinite(step.last[i])) continue;
    throw RunFailure(fmt::format(
        "{} is not finite ({}) {}; {}", plan.model.states[i].name, short_text(step.last[i]),
        at_time(run, step.to),
        plan.positive ? "the model grows without bound"
        : &plan.scheme == &schemes::own
            ? "the scheme is unstable at this step, or no solution of its equations was found: "
              "take a smaller one"
            : fmt::format("'{}' may be unstable at this step: take a smaller one, or {}",
                          plan.scheme.method.name, guaranteed_methods)));
  }
}

void warn_of_lost_total(RunState& run, const DenseOutput& step) {
  const Plan& plan = run.plan;
  const std::vector<Population>& populations = plan.populations;
  for (std::size_t p = 0; p < populations.size(); ++p) {
    if (run.lane[plan.slots.keeps_totals + p] == 0 || populations[p].has_delay) continue;
    const double kept = run.lane[plan.slots.kept_totals + p];
    double total = 0;
    std::vector<std::string> names;
    for (const std::size_t i : populations[p].members) {
      total += step.last[i];
      names.push_back(plan.model.states[i].name);
    }
    if (std::abs(total - kept) <= total_tolerance / 2 * kept) continue;
    if (names.size() > 6) names = {names[0], names[1], "...", names.back()};
    run.notices.try_emplace(
        Notice::LostTotal,
        fmt::format("'{}' loses the total {}: {} it is {:.10g}, not {:.10g}; {} keeps it",
                    plan.scheme.method.name, join(names, " + "), at_time(run, step.to), total, kept,
                    guaranteed_methods));
  }
}

}  // namespace

void check_step(RunState& run, const FixedIntegrator& integrator, const DenseOutput& step) {
  const FixedSlots& slots = integrator.slots;
  const Lane lane = run.lane;
  check_stages(run, integrator, step);
  check_finite(run, step);
  if (lane[slots.watch_sign] != 0 && lane[slots.lowest] < 0 &&
      warn_of_negative(run, step, 1, guaranteed_methods))
    lane[slots.watch_sign] = 0;
  if (lane[slots.watch_total] != 0 && lane[slots.drift] > total_tolerance) {
    warn_of_lost_total(run, step);
    lane[slots.watch_total] = 0;
  }
  lane[slots.least_rate] = 0;
}

}  // namespace epistep
