#include "integrate/stochastic/run.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "integrate/stochastic/mean_field.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Doubles hold every whole number up to nine times this.
constexpr double largest_count = 1e15;
constexpr double most_jumps = 1e12;
/// From this pace on, a run is long enough to repay a look ahead.
constexpr double many_jumps = 1e9;
constexpr std::size_t most_delayed = 50'000'000;
constexpr std::string_view fewer_jumps =
    "use --method binomial, unless the model grows without bound";

}  // namespace

double StochasticRun::on_begin() {
  stream().seed(task.seed, static_cast<std::uint64_t>(lane[slots_.run]));
  make_counts_whole(*this);
  lane[slots_.anchor] = t;
  lane[slots_.steps] = 0;
  lane[slots_.most_total] = most_total_rate(task);
  if (looks_ahead()) lane[slots_.most_total] = many_jumps / task.span();
  if (!integrator_.is_binomial) lane[slots_.hazard] = stream().jump().second;
  window_length_ = task.span();
  window_end_ = never_again;
  if (!delayed_.empty()) delayed_ = {};
  if (!plan.model.lags.empty()) {
    lag_delays_ = integrator_.lag_delays.results(lane);
    remembered_.clear();
    for (const Lag& lag : plan.model.lags) {
      checked_delay(*this, lag_delays_[remembered_.size()], t);
      lane[plan.slots.lags + remembered_.size()] = state[lag.state];
      remembered_.push_back(state[lag.state]);
    }
  }
  if (plan.model.constant_history) fill_transit();
  return 1;
}

double most_total_rate(const Task& task) {
  return task.step ? largest_count / *task.step
                   : std::min(most_jumps, static_cast<double>(task.most_attempts)) / task.span();
}

void make_counts_whole(RunState& run) {
  const std::vector<State>& states = run.plan.model.states;
  const Lane state = run.state;
  std::optional<std::size_t> fractional;
  double largest = 0;
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (!states[i].is_compartment()) continue;
    largest = std::max(largest, state[i]);
    if (state[i] != std::floor(state[i]) &&
        std::abs(state[i] - std::round(state[i])) <= 1e-14 * state[i])
      state[i] = std::round(state[i]);
    if (!fractional && state[i] != std::floor(state[i])) fractional = i;
    if (state[i] > largest_count)
      throw RunFailure(fmt::format("{} starts at {}, and a stochastic run counts up to 1e15",
                                   states[i].name, short_text(state[i])),
                       true);
  }
  if (fractional && largest <= 1) {
    throw RunFailure(fmt::format("a stochastic run counts individuals, and this model seems to be "
                                 "in proportions: {} starts at {}; "
                                 "multiply the initial sizes and any births by a population N, and "
                                 "divide the rates of contact by N, as in beta * S * I / N",
                                 states[*fractional].name, short_text(state[*fractional])),
                     true);
  }
  if (!fractional) return;
  const auto has_cases = [&] {
    return std::ranges::any_of(run.plan.infected(), [&](std::size_t i) { return state[i] > 0; });
  };
  const bool had_cases = has_cases();
  const double example = state[*fractional];
  // What is rounded off one compartment goes to the next that is not whole, which keeps the totals
  // over strata.
  double carried = 0;
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (!states[i].is_compartment() || state[i] == std::floor(state[i])) continue;
    const double size = state[i];
    state[i] = std::clamp(std::floor(size + carried + 0.5), std::floor(size), std::ceil(size));
    carried += size - state[i];
  }
  if (!run.notices.contains(Notice::Rounded))
    run.notices[Notice::Rounded] =
        fmt::format("initial sizes are rounded to whole numbers, such as {} from {:.9g} to {:.0f}",
                    states[*fractional].name, example, state[*fractional]);
  if (had_cases && !has_cases())
    run.notices.try_emplace(Notice::NoCases,
                            "rounding the initial sizes leaves no case; start with a whole one");
}

/// Before the start, departures came at the initial rates.
void StochasticRun::fill_transit() {
  const std::vector<double> rates = integrator_.rates.results(now());
  for (std::size_t r = 0; r < integrator_.delays.size(); ++r) {
    if (integrator_.delays[r].size() == 0) continue;
    fail_if(*this, rate_fault(*this, now(), {}), t);
    const std::vector<double> terms = integrator_.delays[r].results(now());
    const double delay = std::min(checked_delay(*this, terms[0], t), task.span());
    const double pace = rates[r] * terms[1];

    for (double passed = 0; passed < delay;) {
      const double length =
          task.step ? std::min(*task.step, delay - passed) : -std::log(stream().uniform()) / pace;
      passed += length;
      if (task.step)
        schedule_arrival(t + passed, r, stream().draw(RandomDraws::Kind::Poisson, pace * length));
      if (!task.step && passed < delay) schedule_arrival(t + passed, r, 1);
    }
  }
}

void StochasticRun::write_due(const DenseOutput& step) {
  if (rows.window.size > 0) rows.observe(*this, step);
  if (!plan.timed_measures.empty()) observe_due_measures(*this, step);
}

void StochasticRun::schedule(double time, Slot slot, double count) {
  if (count == 0 || time > task.until + task.step.value_or(task.margin(time))) return;
  if (delayed_.size() == most_delayed)
    throw RunFailure(fmt::format("more than {} are in transit {}; use --method binomial",
                                 most_delayed, at_time(*this, t)));
  delayed_.push({time, slot, count});
}

void StochasticRun::schedule_arrival(double time, std::size_t reaction, double count) {
  for (const std::size_t i : integrator_.process.reactions[reaction].arrives_in)
    schedule(time, plan.model.state_slot(i), count);
}

void StochasticRun::send_off(std::size_t reaction, double count) {
  const std::vector<double> terms = integrator_.delays[reaction].results(now());
  if (!(terms[1] >= 0 && terms[1] <= 1)) fail_if(*this, rate_fault(*this, now(), {}), t);
  const double due = t + checked_delay(*this, terms[0], t);

  if (terms[1] < 1) count = stream().draw(RandomDraws::Kind::Binomial, count, terms[1]);
  if (!task.step || due > task.until + *task.step) return schedule_arrival(due, reaction, count);
  // Between two steps, they are shared so that the mean delay is right.
  const double place = (due - task.from) / *task.step;
  const double before = std::floor(place + 1e-9);
  const double late =
      place - before > 1e-9 ? stream().draw(RandomDraws::Kind::Binomial, count, place - before) : 0;
  schedule_arrival(task.steps[static_cast<std::size_t>(before)], reaction, count - late);
  schedule_arrival(task.steps[static_cast<std::size_t>(before) + 1], reaction, late);
}

void StochasticRun::remember(std::size_t i) {
  if (integrator_.lags_of.empty()) return;
  for (const std::size_t k : integrator_.lags_of[i])
    schedule(t + lag_delays_[k], plan.slots.lags + k,
             state[i] - std::exchange(remembered_[k], state[i]));
}

void StochasticRun::remember_all() {
  for (const Lag& lag : plan.model.lags) remember(lag.state);
}

Slot StochasticRun::take_delayed() {
  const auto [time, slot, change] = delayed_.top();
  delayed_.pop();
  lane[slot] += change;
  if (plan.model.is_state(slot)) remember(plan.model.state_index(slot));
  return slot;
}

Interval StochasticRun::range_in_window(Slot slot) const {
  return slot == time_slot ? Interval(clock(t), clock(window_end_))
                           : Interval(read(slot, t, nullptr));
}

void StochasticRun::open_window() {
  thread_local std::vector<Interval> ranges;
  const Tape& rates = integrator_.rates;
  // The counts may grow within a window, so none is very long.
  for (window_length_ = std::min(2 * window_length_, task.span() / 16);; window_length_ /= 2) {
    window_end_ = std::min(t + window_length_, stop_without_events());
    rates.evaluate(ranges, [&](Slot slot) { return range_in_window(slot); });
    double highest = 0;
    double wasted = 0;
    for (const NodeId rate : rates.outputs()) {
      highest += ranges[rate].high;
      wasted += ranges[rate].high - ranges[rate].low;
    }
    // A new window costs as much as some hundred proposals in a kernel.
    const bool is_tight = wasted <= 0.25 * highest || wasted * (window_end_ - t) <= 100;
    if ((is_tight && std::isfinite(highest)) || window_length_ < 1e3 * task.margin(t)) return;
  }
}

/// A search gives up on costly points sooner.
bool StochasticRun::looks_ahead() const {
  return !integrator_.is_binomial && static_cast<double>(task.most_attempts) >= most_jumps;
}

bool StochasticRun::allow_total_rate(double total) {
  double& allowed = lane[slots_.most_total];
  if (!(total >= allowed) || !looks_ahead()) return false;
  const double most = most_total_rate(task);
  const std::vector<double> rates = integrator_.rates.results(now());
  const double exact = std::reduce(rates.begin(), rates.end());
  // The total may be only a loose bound. The factor 2 leaves room for the mean field's error.
  const std::optional<Outlook> outlook =
      exact < allowed / 4 ? std::nullopt
                          : look_ahead(integrator_, *this, stop(), 2 * most_jumps, total < most);
  if (outlook && outlook->is_certain && outlook->events > 2 * most_jumps)
    throw RunFailure(fmt::format("the run would take more than {} events, the last of them {}; {}",
                                 short_text(most_jumps), at_time(*this, outlook->time),
                                 fewer_jumps));
  if (total < most) {
    allowed = std::min(10 * total, most);
    return true;
  }
  // Such a rate must soon fall, and time must resolve its events. More may follow a stop.
  const bool is_brief =
      outlook && outlook->events <= (outlook->time >= task.until ? most_jumps : most_jumps / 100) &&
      exact * std::abs(t) <= 10 * most_jumps;
  allowed = std::max({allowed, most, is_brief ? 10 * exact : 0});
  return total < allowed;
}

void StochasticRun::reject_rates(double time) {
  const double then = std::max(t, std::min({time, window_end_, stop()}));
  for (const double each : {t, then})
    fail_if(*this, rate_fault(*this, at(each, nullptr), {}), each);
  for (const Reaction& each : integrator_.process.reactions) {
    const double coefficient =
        each.coefficient ? Tape(plan.model.graph, each.coefficient->id).result(lane) : 0;
    if (coefficient < 0)
      fail_if(*this,
              fmt::format("the rate of {} has a negative coefficient ({})",
                          plan.model.label(plan.model.flows[each.flow]), short_text(coefficient)),
              t);
  }
  const bool has_bounds = !integrator_.is_binomial &&
                          (integrator_.rates_use_time || !integrator_.process.variables.empty());
  if (has_bounds && window_end_ - t > 4e3 * task.margin(t)) {
    window_length_ = (window_end_ - t) / 4;
    return;
  }
  if (!integrator_.is_binomial)
    throw RunFailure(fmt::format("the rates {} would take more than {} events; {}",
                                 at_time(*this, t), short_text(most_total_rate(task) * task.span()),
                                 fewer_jumps));
  throw RunFailure(fmt::format("more than 1e15 move in one step {}; the model grows without bound",
                               at_time(*this, t)));
}

}  // namespace epistep
