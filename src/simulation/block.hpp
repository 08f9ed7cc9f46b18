// As many runs as a frame has lanes, solved side by side. One thread uses it again and again.
#pragma once

#include <memory>
#include <vector>

#include "simulation/lane_run.hpp"

namespace epistep {

class Block;

/// Takes the steps of every active run to its end.
class TimeLoop {
 public:
  TimeLoop() = default;
  TimeLoop(const TimeLoop&) = delete;
  TimeLoop& operator=(const TimeLoop&) = delete;
  virtual ~TimeLoop() = default;

  /// With `escorted`, the first run alone is followed, and all lanes take its steps. The loop then
  /// gives up and returns false as soon as any lane needs a closer look.
  virtual bool run(bool escorted) = 0;
};

std::unique_ptr<TimeLoop> fixed_loop(Block& block);
std::unique_ptr<TimeLoop> adaptive_loop(Block& block);

class Block {
 public:
  Block(const Plan& of_plan, const Task& of_task);
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;
  ~Block() = default;

  /// Where to put the values of a varied slot, for each lane, before each `solve`.
  double* varied(Slot slot) const { return frame.row(plan.slots.givens + slot); }

  /// Solves the first `count` lanes. Returns how many of `runs` followed theirs: nothing but their
  /// measures came of the others.
  std::size_t solve(std::size_t count);
  void read_measure(std::size_t index, std::span<double> values);
  bool any_lane(Slot slot) const;

  /// Loops call this after each round; now and then it reports the time that a run has reached.
  void tick(std::size_t steps) {
    since_report_ += steps;
    if (since_report_ >= report_interval_) report();
  }

  const Plan& plan;
  const Task& task;
  Frame frame;
  std::vector<LaneRun> runs;
  Progress progress;

 private:
  void set_givens();
  bool attempt(std::size_t count, bool escorted);
  void report();

  SwitchTimes switches_;
  Runner start_;
  std::unique_ptr<TimeLoop> loop_;
  bool was_quiet_ = true;
  std::size_t followed_ = 0;
  std::size_t since_report_ = 0;
  std::size_t report_interval_;
};

}  // namespace epistep
