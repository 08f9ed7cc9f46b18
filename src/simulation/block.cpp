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

void Block::solve(std::size_t count) {
  const Layout& slots = plan.slots;
  // Spare lanes repeat the last run, so that they hold nothing that would slow the others.
  for (const Slot slot : plan.request.varied) {
    std::fill(varied(slot) + count, varied(slot) + plan.lanes, varied(slot)[count - 1]);
  }
  for (const Slot slot : {slots.count, slots.witness, slots.lowest, slots.drift})
    frame.fill(slot, 0);
  frame.fill(time_slot, task.from);
  frame.fill(slots.origin, task.from);
  frame.fill(slots.h, std::min(task.step.value_or(never_again), task.span()));
  frame.fill(slots.earliest, -never_again);
  frame.fill(slots.latest, never_again);
  frame.fill(slots.watch_sign, 1);
  frame.fill(slots.watch_total, 1);

  const FlushSubnormals flush;
  start_(1);
  for (std::size_t lane = 0; lane < plan.lanes; ++lane) {
    LaneRun& run = runs[lane];
    run.active = false;
    if (lane < count) run.guard([&] { run.begin(lane == 0); });
  }
  loop_->run();
  // Events set parameters through their givens.
  if (!plan.events.empty()) set_givens();
}

void Block::report() {
  since_report_ = 0;
  const FlushSubnormals as_the_caller_expects(false);
  if (progress) progress((runs.front().course.t - task.from) / task.span());
}

}  // namespace epistep
