#include "integrate/stochastic/exact_run.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

namespace epistep {

ExactRun::ExactRun(const StochasticIntegrator& integrator, const Task& of_task, LanePlace place)
    : StochasticRun(integrator, of_task, place),
      values_(integrator.watched.value()),
      bounds_(integrator.process.reactions.size()),
      has_variables_(!integrator.process.variables.empty()) {
  std::vector<NodeId> outputs;
  for (const Event& event : plan.model.events) {
    if (event.triggered) outputs.push_back(event.moment);
  }
  for (const Measure& measure : plan.measures) {
    if (measure.is_extreme()) outputs.push_back(measure.formula);
  }
  has_moving_outputs_ = std::ranges::any_of(plan.model.graph.inputs(outputs), [&](Slot slot) {
    return slot == time_slot ||
           (plan.model.is_state(slot) &&
            std::ranges::binary_search(integrator.process.variables, plan.model.state_index(slot)));
  });
}

double ExactRun::on_begin() {
  is_stale_ = true;
  variables_step_ = task.span() / 1000;
  slack_ = 0.05;
  sizes_.assign(integrator_.process.variables.size(), 0);
  return StochasticRun::on_begin();
}

void ExactRun::on_discontinuity() {
  is_stale_ = true;
  remember_all();
}

void ExactRun::step_variables() {
  constexpr double tolerance = 1e-7;
  const std::vector<std::size_t>& variables = integrator_.process.variables;
  const std::size_t n = plan.model.states.size();
  const Lane curve = lane.from(slots_.curve);
  const Lane trial = curve.from(2 * n);
  for (const std::size_t i : variables) trial[i] = state[i];
  const std::size_t first = integrator_.watched.value().tape.size() - variables.size();
  const auto slopes_at = [&](double time) {
    const std::function<double(Slot)> at_stage = [&](Slot slot) {
      return plan.model.is_state(slot) ? trial[plan.model.state_index(slot)]
                                       : read(slot, time, nullptr);
    };
    std::vector<double> slopes(variables.size());
    for (std::size_t k = 0; k < slopes.size(); ++k)
      slopes[k] = values_.at_point(first + k, at_stage);
    return slopes;
  };
  const std::vector<double> a = slopes_at(t);
  for (double error = 2; !(error <= 1);) {
    const double h = std::min(variables_step_, stop_without_events() - t);
    const auto stage = [&](double c, const auto& slope) {
      for (std::size_t k = 0; k < a.size(); ++k)
        trial[variables[k]] = state[variables[k]] + h * slope(k);
      return slopes_at(t + c * h);
    };
    const std::vector<double> b = stage(0.5, [&](std::size_t k) { return a[k] / 2; });
    const std::vector<double> c = stage(0.75, [&](std::size_t k) { return 0.75 * b[k]; });
    const std::vector<double> d =
        stage(1, [&](std::size_t k) { return (2 * a[k] + 3 * b[k] + 4 * c[k]) / 9; });
    error = 0;
    std::size_t worst = 0;
    for (std::size_t k = 0; k < a.size(); ++k) {
      const std::size_t i = variables[k];
      curve[i] = state[i] + h * a[k] / 3;
      curve[n + i] = trial[i] - h * d[k] / 3;
      sizes_[k] = std::max(sizes_[k], std::abs(state[i]));
      const double scale =
          std::max({std::abs(state[i]), std::abs(trial[i]), 1e-3 * sizes_[k], 1e-30});
      const double own =
          std::abs(h * (-5 * a[k] / 72 + b[k] / 12 + c[k] / 9 - d[k] / 8)) / (tolerance * scale);
      if (!(own <= error) && !std::isnan(error)) std::tie(error, worst) = std::pair(own, i);
    }
    window_end_ = h == stop_without_events() - t ? stop_without_events() : t + h;
    if (h == variables_step_ || !(error <= 1))
      variables_step_ =
          h * (std::isnan(error) ? 0.2 : std::clamp(0.9 / std::cbrt(error), 0.2, 4.0));
    if (!(error <= 1) && variables_step_ < task.margin(t)) {
      fail_if(*this, rate_fault(*this, now(), {}), t);
      throw RunFailure(fmt::format("the run cannot go on {}: {} changes too fast",
                                   at_time(*this, t), plan.model.states[worst].name));
    }
  }
}

void ExactRun::cover_step() {
  const std::vector<std::size_t>& variables = integrator_.process.variables;
  const std::size_t n = plan.model.states.size();
  const auto cover = [&](std::size_t k, Slot slot, Interval needed, Interval wider) {
    if (ranges_[k].low <= needed.low && needed.high <= ranges_[k].high) return;
    values_.set(slot, ranges_[k] = wider);
  };
  for (std::size_t k = 0; k < variables.size(); ++k) {
    const Lane curve = lane.from(slots_.curve + variables[k]);
    const auto [low, high] = std::minmax({state[variables[k]], curve[0], curve[n], curve[2 * n]});
    cover(k, plan.model.state_slot(variables[k]), {low, high},
          {low - slack_ * std::abs(low), high + slack_ * std::abs(high)});
  }
  cover(variables.size(), time_slot, {clock(t), clock(window_end_)},
        {clock(t), clock(window_end_ + slack_ * task.span() / 50)});
  update();
}

void ExactRun::renew_bounds() {
  if (has_variables_) {
    const std::size_t n = plan.model.states.size();
    for (std::size_t k = 0; k < 3 * n; ++k) lane[slots_.curve + k] = state[k % n];
    ranges_.assign(integrator_.process.variables.size() + 1, {never_again, -never_again});
  }
  window_end_ = stop_without_events();
  if (integrator_.rates_use_time && !has_variables_) open_window();
  values_.read_inputs([&](Slot slot) { return range_in_window(slot); });
  for (const std::size_t i : integrator_.process.variables)
    values_.set_moving(plan.model.state_slot(i));
  if (has_variables_) values_.set_moving(time_slot);
  update();
  if (has_variables_) {
    step_variables();
    cover_step();
  }
  // The last run may have left an invalid rate that has not changed since.
  has_invalid_rate_ = false;
  for (std::size_t r = 0; r < integrator_.process.reactions.size(); ++r)
    has_invalid_rate_ |= !(values_[r].high >= 0);
  is_stale_ = false;
}

bool ExactRun::update() {
  const std::size_t reactions = integrator_.process.reactions.size();
  bool has_trigger = false;
  for (const std::size_t k : values_.update()) {
    if (k < reactions) {
      bounds_.set(k, values_[k].high);
      has_invalid_rate_ |= !(values_[k].high >= 0);
    } else if (k < reactions + plan.events.size()) {
      has_trigger = true;
    } else if (const std::size_t m = k - reactions - plan.events.size();
               m < plan.measures.size() && values_[k].is_point() && plan.measures[m].is_extreme()) {
      observe_extreme(*this, m, values_[k].low);
    }
  }
  return has_trigger;
}

DenseOutput ExactRun::segment(double to) {
  if (!has_variables_) return held_until(to);
  const std::size_t n = plan.model.states.size();
  const Lane curve = lane.from(slots_.curve);
  DenseOutput step{t, window_end_, 3, n, state, curve, curve.from(2 * n)};
  curves_.clear();
  for (const std::size_t i : integrator_.process.variables) {
    const Polynomial part = curves_.emplace_back(step.curve(i)).before(step.share(to));
    for (std::size_t k = 1; k <= 3; ++k) step.coefficient(k, i) = part.coefficients.at(k);
  }
  step.to = to;
  return step;
}

// A new step would give other bounds, and so another run, even if the event does nothing yet.
void ExactRun::resume_variables(double from) {
  const std::size_t n = plan.model.states.size();
  for (auto whole = curves_.begin(); const std::size_t i : integrator_.process.variables) {
    const Polynomial rest = whole++->after((t - from) / (window_end_ - from));
    for (std::size_t k = 0; k < 3; ++k)
      lane[slots_.curve + k * n + i] = rest.coefficients.at(k + 1);
  }
  is_resumed_ = true;
}

void ExactRun::advance() {
  const bool is_resumed = std::exchange(is_resumed_, false);
  if (!is_stale_ && has_variables_) {
    if (!is_resumed) step_variables();
    cover_step();
  } else if (is_stale_ || window_end_ <= t || window_end_ > stop_without_events()) {
    renew_bounds();
  }
  const double total = bounds_.total();
  if (total >= lane[slots_.most_total]) allow_total_rate(total);
  if (has_invalid_rate_ || !(total < lane[slots_.most_total])) {
    reject_rates(t);
    variables_step_ = (window_end_ - t) / 4;
    slack_ /= 8;
    is_stale_ = true;
    return;
  }
  double& hazard = lane[slots_.hazard];
  const double when = total > 0 ? t + hazard / total : never_again;
  const double limit = std::max(t, std::min({window_end_, stop(), next_delayed()}));
  DenseOutput step = segment(std::min(when, limit));
  const bool has_trigger = has_moving_outputs_ && cut_at_trigger(step);
  if (has_moving_outputs_) observe_extremes(*this, step);
  write_due(step);
  for (const std::size_t i : integrator_.process.variables) state[i] = step.last[i];
  hazard -= total * (step.to - t);
  t = step.to;
  if (has_variables_ && has_trigger && t + task.margin(t) < std::min(when, limit))
    resume_variables(step.from);

  if (t == when && when < limit) jump();
  while (next_delayed() <= t + task.margin(t)) set_input(take_delayed());
  const bool may_trigger = update() || has_trigger || (has_moving_outputs_ && plan.has_triggers);
  if (has_moving_outputs_) observe_extremes(*this);
  may_trigger ? stop_here() : reach(t);
}

void ExactRun::jump() {
  const auto [pick, hazard] = stream().jump();
  const auto [r, point] = bounds_.find(pick * bounds_.total());
  lane[slots_.hazard] = hazard;
  if (!values_[r].is_point()) {
    const double rate = values_.at_point(r, now());
    if (!(rate >= 0)) fail_if(*this, rate_fault(*this, now(), {}), t);
    if (!(point < rate)) return;
  }
  ++steps;
  if (!integrator_.delays.empty() && integrator_.delays[r].size() > 0) send_off(r, 1);
  for (const auto& [i, count] : integrator_.process.reactions[r].changes) {
    state[i] += count;
    remember(i);
    set_input(plan.model.state_slot(i));
  }
}

void ExactRun::set_input(Slot slot) {
  const bool is_lag = !plan.model.is_state(slot);
  for (std::size_t k = 0; k < 3 && has_variables_ && !is_lag; ++k)
    lane[slots_.curve + k * plan.model.states.size() + plan.model.state_index(slot)] = lane[slot];
  values_.set(is_lag ? Definition::first_lag_slot + slot - plan.slots.lags : slot,
              Interval(lane[slot]));
}

}  // namespace epistep
