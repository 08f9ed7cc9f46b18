#include "integrate/run_errors.hpp"

#include <fmt/format.h>

#include <functional>

#include "integrate/run_state.hpp"
#include "support/text.hpp"

namespace epistep {

void fail_if(const RunState& run, const std::string& fault, double t) {
  if (!fault.empty()) throw RunFailure(fmt::format("{} {}", fault, at_time(run, t)));
}

std::string rate_fault(const RunState& run, const SlotReader& read, SignTest test) {
  const Plan& plan = run.plan;
  const Definition& model = plan.model;
  const std::vector<double> values = plan.rates.results(read);
  const auto is_negative = [&](std::size_t k) {
    if (!(values[k] < 0) || plan.scheme.method.positive.kind == Guarantee::Kind::Never)
      return false;
    return plan.rates
               .results<Interval>([&](Slot slot) {
                 const double value = read(slot);
                 const double reach =
                     slot >= model.state_slot(0) ? test.slack * std::abs(value) : 0;
                 return Interval(value - reach, value + reach);
               })[k]
               .high < 0;
  };
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    const double rate = values[3 * f];
    const double survival = values[3 * f + 2];
    const auto fault = [&](std::string_view what, std::string_view cause, double value) {
      return fmt::format("{}{} is {} ({})", model.is_signed(flow) ? "" : what, model.label(flow),
                         cause, short_text(value));
    };
    if (!std::isfinite(rate)) return fault("the rate of ", "not finite", rate);
    if (model.is_signed(flow)) continue;
    if (is_negative(3 * f)) return fault("the rate of ", "negative", rate);

    if (test.per_capita && flow.from != outside && run.state[flow.from] != 0 &&
        is_negative(3 * f + 1)) {
      return fault("the per-capita rate of ", "negative", values[3 * f + 1]);
    }
    if (!(survival >= 0 && survival <= 1)) {
      return fault("the surviving share of ", "not between 0 and 1", survival);
    }
  }
  return {};
}

std::string at_time(const RunState& run, double t) {
  const std::string& unit = run.plan.model.time_unit;
  const double plain = std::abs(t) < 10 * run.task.margin(0) ? 0 : t;
  return fmt::format("at t = {:.8g}{}{}", plain, unit.empty() ? "" : " ", unit);
}

void check_start(const RunState& run) {
  for (const Slot slot : run.plan.model.initial_order) {
    const std::string fault = run.plan.model.value_fault(slot, run.lane[slot]);
    if (!fault.empty()) throw RunFailure(fault + " at the start", true);
  }
  if (const Requirement* const unmet =
          run.plan.model.unmet_requirement([&](Slot slot) { return run.lane[slot]; }))
    throw RunFailure(unmet->message, true);
}

bool warn_of_negative(RunState& run, const DenseOutput& step, int looks, std::string_view remedy) {
  const Plan& plan = run.plan;
  for (int k = 1; k <= looks; ++k) {
    const double t = std::lerp(step.from, step.to, static_cast<double>(k) / looks);
    for (std::size_t i = 0; i < step.states; ++i) {
      const double size = step.value(i, t);
      if (!plan.model.states[i].is_compartment() || !(size < 0)) continue;

      run.notices.try_emplace(
          Notice::Negative, fmt::format("{} is negative ({}) {} under '{}'; {} cannot go negative",
                                        plan.model.states[i].name, short_text(size),
                                        at_time(run, t), plan.scheme.method.name, remedy));
      return true;
    }
  }
  return false;
}

}  // namespace epistep
