#include "simulation/faults.hpp"

#include <fmt/core.h>

#include <functional>

#include "simulation/course.hpp"
#include "simulation/first_change.hpp"
#include "simulation/step_programs.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

std::string_view method_name(const Course& course) { return course.plan.scheme.method.name; }

std::string_view method_that_holds(const Course& course) {
  return course.plan.adaptive ? "--method auto" : "--method nsfd or mprk43";
}

void fail_if(const Course& course, const std::string& fault, double t) {
  if (!fault.empty()) throw RunFailure(fmt::format("{} {}", fault, at_time(course, t)));
}

/// The error that a state may have gathered.
double slack_of(const Course& course) { return std::min(1e3 * course.plan.tol, 0.1); }

using Reader = std::function<double(Slot)>;

/// What is wrong with a rate, if anything. One counts as negative only if it is so for every state
/// within the relative `slack`, and only under a method that promises positivity.
std::string rate_fault(const Course& course, const Reader& read, double slack) {
  const Plan& plan = course.plan;
  const Definition& model = plan.model;
  const std::vector<double> values = plan.rates.results(read);
  const auto is_negative = [&](std::size_t k) {
    if (!(values[k] < 0) || plan.scheme.method.positive.kind == Guarantee::Kind::Never)
      return false;
    return plan.rates
               .results<Interval>([&](Slot slot) {
                 const double value = read(slot);
                 const double reach = slot >= model.state_slot(0) ? slack * std::abs(value) : 0;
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
    // A fixed step applies the per-capita rate to what enters an empty source within it.
    if (!plan.adaptive && flow.from != outside && course.state[flow.from] != 0 &&
        is_negative(3 * f + 1)) {
      return fault("the per-capita rate of ", "negative", values[3 * f + 1]);
    }
    if (!(survival >= 0 && survival <= 1)) {
      return fault("the surviving share of ", "not between 0 and 1", survival);
    }
  }
  return {};
}

/// The stages of the step are worked out again, from the copy of the state before it.
void check_stages(const Course& course, const Segment& segment) {
  const Plan& plan = course.plan;
  const Definition& model = plan.model;
  const Slot first = model.state_slot(0);
  const std::vector<double> stages = plan.stepper(Mode::Main)->stages.results([&](Slot slot) {
    return course
        .lane[slot >= first && slot < plan.slots.saved ? plan.slots.saved + slot - first : slot];
  });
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
                                  : course.read(slot, t, &segment);
    };
    fail_if(course, rate_fault(course, read, 0), t);
  }
}

void check_finite(const Course& course, const Segment& segment) {
  const Plan& plan = course.plan;
  for (std::size_t i = 0; i < segment.states; ++i) {
    if (std::isfinite(segment.last[i])) continue;
    throw RunFailure(fmt::format(
        "{} is not finite ({}) {}; {}", plan.model.states[i].name, short_text(segment.last[i]),
        at_time(course, segment.to),
        plan.positive ? "the model grows without bound"
                      : fmt::format("'{}' may be unstable at this step: take a smaller one, or {}",
                                    method_name(course), method_that_holds(course))));
  }
}

void warn_of_lost_total(Course& course, const Segment& segment) {
  const Plan& plan = course.plan;
  const std::vector<Population>& populations = plan.network->populations();
  for (std::size_t p = 0; p < populations.size(); ++p) {
    if (course.lane[plan.slots.keeps_totals + p] == 0 || populations[p].has_delay) continue;
    const double kept = course.lane[plan.slots.kept_totals + p];
    double total = 0;
    std::vector<std::string> names;
    for (const std::size_t i : populations[p].members) {
      total += segment.last[i];
      names.push_back(plan.model.states[i].name);
    }
    if (std::abs(total - kept) <= total_tolerance / 2 * kept) continue;
    if (names.size() > 6) names = {names[0], names[1], "...", names.back()};
    course.notices.try_emplace(
        Notice::LostTotal,
        fmt::format("'{}' loses the total {}: {} it is {:.10g}, not {:.10g}; {} keeps it",
                    method_name(course), join(names, " + "), at_time(course, segment.to), total,
                    kept, method_that_holds(course)));
  }
  course.lane[plan.slots.watch_total] = 0;
}

}  // namespace

std::string at_time(const Course& course, double t) {
  const std::string& unit = course.plan.model.time_unit;
  const double plain = std::abs(t) < 10 * course.task.margin(0) ? 0 : t;
  return fmt::format("at t = {:.8g}{}{}", plain, unit.empty() ? "" : " ", unit);
}

void check_start(const Course& course) {
  for (const Slot slot : course.plan.model.initial_order) {
    const std::string fault = course.plan.model.value_fault(slot, course.lane[slot]);
    if (!fault.empty()) throw RunFailure(fault + " at the start", true);
  }
}

void check_rates(const Course& course, double t) {
  fail_if(course, rate_fault(course, course.at(t, nullptr), slack_of(course)), t);
}

void check_rates_once_filled(const Course& course, Lane attempt) {
  const Definition& model = course.plan.model;
  const Reader now = course.at(course.t, nullptr);
  const auto read = [&](Slot slot) {
    if (!model.is_compartment(slot) || now(slot) != 0) return now(slot);
    const double filled = attempt[model.state_index(slot)];
    return filled > 0 && std::isfinite(filled) ? filled : 0;
  };
  fail_if(course, rate_fault(course, read, slack_of(course)), course.t);
}

bool rates_cannot_be_negative(const Course& course) {
  const Definition& model = course.plan.model;
  const std::vector<Interval> rates = course.plan.rates.results<Interval>([&](Slot slot) {
    if (slot == time_slot) return Interval(course.task.from, course.task.until);
    if (model.is_parameter(slot)) return Interval(course.lane[slot]);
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

void check_rates(const Course& course, const Segment& segment) {
  constexpr int looks = 16;
  const auto fault = [&](double t) {
    return rate_fault(course, course.at(t, &segment), slack_of(course));
  };
  for (int k = 0; k <= looks; ++k) {
    double t = segment.from + (segment.to - segment.from) * k / looks;
    if (fault(t).empty()) continue;
    const auto change = first_change(segment.from, t, 1e-9 * (t - segment.from),
                                     [&](double /*a*/, double b) { return !fault(b).empty(); });
    if (change) t = change->second;
    fail_if(course, fault(t), t);
  }
}

void examine_fixed_step(Course& course, const Segment& segment) {
  const Layout& slots = course.plan.slots;
  const Lane lane = course.lane;
  check_stages(course, segment);
  check_finite(course, segment);
  if (lane[slots.watch_sign] != 0 && lane[slots.lowest] < 0) warn_of_negative(course, segment);
  if (lane[slots.watch_total] != 0 && lane[slots.drift] > total_tolerance)
    warn_of_lost_total(course, segment);
  lane[slots.witness] = 0;
}

void warn_of_negative(Course& course, const Segment& segment) {
  const Plan& plan = course.plan;
  // The dense output of an adaptive step may dip between its ends.
  const int looks = plan.adaptive ? 64 : 1;
  for (int k = 1; k <= looks; ++k) {
    const double t = std::lerp(segment.from, segment.to, static_cast<double>(k) / looks);
    for (std::size_t i = 0; i < segment.states; ++i) {
      const double size = segment.value(i, t);
      if (!plan.model.states[i].is_compartment() || !(size < 0)) continue;
      course.lane[plan.slots.watch_sign] = 0;
      course.notices.try_emplace(
          Notice::Negative,
          fmt::format("{} is negative ({}) {} under '{}'; {} cannot go negative",
                      plan.model.states[i].name, short_text(size), at_time(course, t),
                      method_name(course), method_that_holds(course)));
      return;
    }
  }
}

void fail_stalled(const Course& course, const std::vector<double>& derivative) {
  const Plan& plan = course.plan;
  const Definition& model = plan.model;
  std::size_t fastest = 0;
  const auto pace = [&](std::size_t i) {
    return course.state[i] == 0 ? 0 : std::abs(derivative[i] / course.state[i]);
  };
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (!model.states[i].is_counter() && !(pace(i) <= pace(fastest))) fastest = i;
  }
  const std::vector<double> rates = plan.rates.results(course.now());
  std::string through;
  double largest = 0;
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    if ((flow.from != fastest && flow.to != fastest) || std::abs(rates[3 * f]) <= largest) continue;
    largest = std::abs(rates[3 * f]);
    through = " through " + model.label(flow);
  }
  const bool grows = derivative[fastest] * course.state[fastest] > 0 &&
                     pace(fastest) * (course.task.until - course.t) > 1e3;
  const std::string_view remedy = grows            ? "it seems to grow without bound"
                                  : !plan.positive ? "the model may be stiff: use --method auto"
                                  : !plan.past.empty()
                                      ? "a delay may be too short: set it to 0, or give --step"
                                      : "shorten the span, or give --step";
  throw RunFailure(fmt::format("the run cannot go on {}: {} ({}) changes too fast{}; {}",
                               at_time(course, course.t), model.states[fastest].name,
                               short_text(course.state[fastest]), through, remedy));
}

}  // namespace epistep
