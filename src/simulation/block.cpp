#include "simulation/block.hpp"

namespace epistep {

Block::Block(const Plan& of_plan, const Task& of_task)
    : plan(of_plan),
      task(of_task),
      frame(plan.slots.end, plan.lanes),
      switches_(plan.switches, plan.switch_parameters, task),
      start_(plan.start->bind(frame)),
      report_interval_(1 + 20'000 / plan.model.states.size()) {
  runs.reserve(plan.lanes);
  for (std::size_t lane = 0; lane < plan.lanes; ++lane) {
    runs.emplace_back(plan, task, frame.lane(lane), switches_);
  }
  loop_ = plan.adaptive ? adaptive_loop(*this) : fixed_loop(*this);
  set_givens();
}

void Block::set_givens() {
  for (const Slot slot : plan.model.initial_order) {
    if (std::ranges::count(plan.request.varied, slot) > 0) continue;
    const auto given = task.given.find(slot);
    frame.fill(plan.slots.givens + slot, given != task.given.end() ? given->second : std::nan(""));
  }
}

std::size_t Block::solve(std::size_t count) {
  // Spare lanes repeat the last run, so that they hold nothing that would slow the others.
  for (const Slot slot : plan.request.varied) {
    std::fill(varied(slot) + count, varied(slot) + plan.lanes, varied(slot)[count - 1]);
  }
  // Most sweeps have no failure, and following each run would take a sixth of their time.
  const bool may_escort = plan.lockstep && plan.columns.empty() && !plan.for_auto_phi && was_quiet_;
  if (may_escort && attempt(1, true)) return 1;
  attempt(count, false);
  was_quiet_ = std::none_of(runs.begin(), runs.begin() + static_cast<std::ptrdiff_t>(count),
                            [](const LaneRun& run) {
                              return run.failure || run.course.notices.contains(Notice::Negative) ||
                                     run.course.notices.contains(Notice::LostTotal);
                            });
  return count;
}

bool Block::attempt(std::size_t count, bool escorted) {
  const Layout& slots = plan.slots;
  for (const Slot slot : {slots.count, slots.witness, slots.lowest, slots.drift})
    frame.fill(slot, 0);
  frame.fill(time_slot, task.from);
  frame.fill(slots.origin, task.from);
  frame.fill(slots.h, std::min(task.step.value_or(never_again), task.span()));
  frame.fill(slots.earliest, -never_again);
  frame.fill(slots.latest, never_again);
  frame.fill(slots.time_unit, task.unit());
  frame.fill(slots.watch_sign, 1);
  frame.fill(slots.watch_total, 1);

  const FlushSubnormals flush;
  start_(1);
  if (escorted && any_lane(slots.alarm)) return false;
  for (std::size_t lane = 0; lane < std::max(count, followed_); ++lane) {
    LaneRun& run = runs[lane];
    run.active = false;
    // Only under `--phi auto` has each run a denominator of its own.
    if (lane < count) run.guard([&] { run.begin(lane == 0 || plan.for_auto_phi); });
  }
  followed_ = count;
  const bool finished = loop_->run(escorted);
  // Events set parameters through their givens.
  if (!plan.events.empty()) set_givens();
  return finished && !(escorted && runs.front().failure);
}

bool Block::any_lane(Slot slot) const {
  return std::any_of(frame.row(slot), frame.row(slot + 1), [](double flag) { return flag != 0; });
}

void Block::read_measure(std::size_t index, std::span<double> values) {
  const Measure& measure = plan.measures[index];
  if (plan.lockstep && measure.kind == Measure::Kind::Value) {
    std::transform(frame.row(plan.slots.extremes + 2 * index),
                   frame.row(plan.slots.extremes + 2 * index) + values.size(), values.begin(),
                   [&](double value) { return measure.sign * value; });
    return;
  }
  const FlushSubnormals flush;
  for (std::size_t lane = 0; lane < values.size(); ++lane) {
    if (lane < followed_) {
      values[lane] = runs[lane].measures[index];
      continue;
    }
    runs[lane].course.t = task.until;
    values[lane] = measured(runs[lane].course, index);
  }
}

void Block::report() {
  since_report_ = 0;
  const FlushSubnormals as_the_caller_expects(false);
  if (progress) progress((runs.front().course.t - task.from) / task.span());
}

}  // namespace epistep
