#include "integrate/adaptive/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "integrate/bisection.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// A rate is negative only if it is so beyond the error that the states may have gathered.
SignTest sign_test(double tol) { return {.slack = std::min(1e3 * tol, 0.1)}; }

}  // namespace

void check_rates(const RunState& run, double tol, double t) {
  fail_if(run, rate_fault(run, run.at(t, nullptr), sign_test(tol)), t);
}

void check_rates_once_filled(const RunState& run, double tol, Lane attempt) {
  const Definition& model = run.plan.model;
  const SlotReader now = run.at(run.t, nullptr);
  const auto read = [&](Slot slot) {
    if (!model.is_compartment(slot) || now(slot) != 0) return now(slot);
    const double filled = attempt[model.state_index(slot)];
    return filled > 0 && std::isfinite(filled) ? filled : 0;
  };
  fail_if(run, rate_fault(run, read, sign_test(tol)), run.t);
}

bool rates_cannot_be_negative(const RunState& run) {
  const Definition& model = run.plan.model;
  const std::vector<Interval> rates = run.plan.rates.results<Interval>([&](Slot slot) {
    if (slot == time_slot) return Interval(run.task.from, run.task.until);
    if (model.is_parameter(slot)) return Interval(run.lane[slot]);
    slot = model.present(slot);
    return model.is_compartment(slot) ? Interval(0, 1e30) : Interval(-1e30, 1e30);
  });
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Interval survival = rates[3 * f + 2];
    const bool holds = rates[3 * f].low >= 0 && survival.low >= 0 && survival.high <= 1;
    if (!holds && !model.is_signed(model.flows[f])) return false;
  }
  return true;
}

void check_rates(const RunState& run, double tol, const DenseOutput& step) {
  constexpr int looks = 16;
  const auto fault = [&](double t) { return rate_fault(run, run.at(t, &step), sign_test(tol)); };
  for (int k = 0; k <= looks; ++k) {
    double t = step.from + (step.to - step.from) * k / looks;
    if (fault(t).empty()) continue;
    const auto change = first_change(step.from, t, 1e-9 * (t - step.from),
                                     [&](double /*a*/, double b) { return !fault(b).empty(); });
    if (change) t = change->second;
    fail_if(run, fault(t), t);
  }
}

void fail_stalled(const RunState& run, const std::vector<double>& derivative) {
  const Plan& plan = run.plan;
  const Definition& model = plan.model;
  std::size_t fastest = 0;
  const auto pace = [&](std::size_t i) {
    return run.state[i] == 0 ? 0 : std::abs(derivative[i] / run.state[i]);
  };
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (!model.states[i].is_counter() && !(pace(i) <= pace(fastest))) fastest = i;
  }
  const std::vector<double> rates = plan.rates.results(run.now());
  std::string through;
  double largest = 0;
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    if ((flow.from != fastest && flow.to != fastest) || std::abs(rates[3 * f]) <= largest) continue;
    largest = std::abs(rates[3 * f]);
    through = " through " + model.label(flow);
  }
  // A small compartment that fills has a fast pace too, and a closed population has a bound.
  const auto is_larger = [&](std::size_t i) {
    return !model.states[i].is_counter() &&
           std::abs(run.state[i]) > 1e3 * std::abs(run.state[fastest]);
  };
  const auto is_bound = [&](const Population& population) {
    return population.kind == Population::Kind::Closed &&
           population.holds(model, model.state_slot(fastest));
  };
  const bool grows =
      derivative[fastest] * run.state[fastest] > 0 &&
      pace(fastest) * (run.task.until - run.t) > 1e3 &&
      std::ranges::none_of(plan.populations, is_bound) &&
      std::ranges::none_of(std::views::iota(std::size_t{0}, model.states.size()), is_larger);
  const bool has_short_delay =
      !plan.past.empty() && run.history.longest_step(run) < 1e-6 * run.task.span();
  const bool has_negative = std::ranges::any_of(
      std::views::iota(std::size_t{0}, model.states.size()), [&](std::size_t i) {
        return model.states[i].is_compartment() &&
               run.state[i] < -1e-3 * std::abs(run.state[fastest]);
      });
  const std::string_view remedy =
      has_negative && !plan.positive
          ? "the method has gone negative, and grows without bound: use --method auto"
      : grows           ? "it seems to grow without bound"
      : !plan.positive  ? "the model may be stiff: use --method auto"
      : has_short_delay ? "a delay may be too short: set it to 0, or give --step"
                        : "fixed steps will pass it: give --step";
  throw RunFailure(fmt::format("the run cannot go on {}: {} ({}) changes too fast{}; {}",
                               at_time(run, run.t), model.states[fastest].name,
                               short_text(run.state[fastest]), through, remedy));
}

}  // namespace epistep
