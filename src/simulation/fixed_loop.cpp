// Fixed steps. The kernel takes many at once, for as long as no lane has a stop or a row ahead, and
// only keeps grounds for an alarm. If one rings, the burst is taken again in smaller ones, down to
// the single step that caused it. How steps are grouped never changes what they compute.
#include "simulation/block.hpp"

namespace epistep {
namespace {

constexpr std::size_t longest_burst = 4096;

class FixedLoop : public TimeLoop {
 public:
  explicit FixedLoop(Block& block)
      : block_(block),
        plan_(block.plan),
        task_(block.task),
        slots_(plan_.slots),
        stepper_(*plan_.stepper(Mode::Main)),
        step_(stepper_.kernel->bind(block.frame)),
        check_(plan_.check->bind(block.frame)),
        clocks_(plan_.lanes),
        first_state_(plan_.model.state_slot(0)) {
    for (const auto& pass : stepper_.passes) passes_.push_back(pass.kernel->bind(block.frame));
  }

  bool run(bool escorted) override {
    // The corrector of each lane may need its own number of passes.
    if (escorted && !passes_.empty()) return false;
    followed_ = escorted ? 1 : plan_.lanes;
    std::fill_n(clocks_.begin(), followed_, Clock{});
    std::size_t trust = longest_burst;
    while (const std::size_t quiet = prepare()) {
      const std::size_t burst = std::min(quiet, trust);
      block_.frame.copy_rows(first_state_, slots_.saved - first_state_,
                             block_.frame.row(slots_.saved));
      take_steps(burst);
      check_(1);
      if (escorted && block_.any_lane(slots_.alarm)) return false;
      const bool alarm = any_active(slots_.alarm);
      trust = alarm ? std::max<std::size_t>(burst / 4, 1) : std::min(2 * trust, longest_burst);
      if (alarm && burst > 1) {
        block_.frame.copy_rows(slots_.saved, slots_.saved - first_state_,
                               block_.frame.row(first_state_));
        continue;
      }
      for (std::size_t lane = 0; lane < followed_; ++lane) {
        LaneRun& run = block_.runs[lane];
        if (run.active) run.guard([&] { advance(run, clocks_[lane], burst); });
      }
      block_.tick(burst);
    }
    return true;
  }

 private:
  struct Clock {
    std::size_t index = 0;  ///< Of the last point of the grid that the run has passed.
    bool on_grid = true;
    double end = 0;  ///< Of the next step.
    bool ends_on_grid = true;
  };

  /// Sets up the next step of each lane. Returns how many steps nobody needs to see, but at least
  /// one; or 0 if all runs have ended.
  std::size_t prepare() {
    std::size_t quiet = 0;
    for (std::size_t lane = 0; lane < followed_; ++lane) {
      LaneRun& run = block_.runs[lane];
      if (!run.active) continue;
      const std::size_t own = prepare(run, clocks_[lane]);
      quiet = quiet == 0 ? own : std::min(quiet, own);
      if (plan_.lockstep) return share_clock(lane, own);
    }
    return quiet;
  }

  std::size_t share_clock(std::size_t leader, std::size_t quiet) {
    for (const Slot slot : {slots_.origin, slots_.count, slots_.h}) {
      block_.frame.fill(slot, block_.frame.row(slot)[leader]);
    }
    std::fill_n(clocks_.begin(), followed_, Clock(clocks_[leader]));
    return quiet;
  }

  std::size_t prepare(LaneRun& run, Clock& clock) const {
    const Lane lane = run.course.lane;
    const double t = run.course.t;
    const double h = *task_.step;
    const double next = task_.steps[clock.index + 1];
    clock.ends_on_grid = next <= run.stop() + task_.margin(next);
    clock.end = clock.ends_on_grid ? next : run.stop();
    const bool regular = clock.on_grid && clock.ends_on_grid;
    lane[slots_.origin] = regular ? task_.from : t;
    lane[slots_.count] = regular ? static_cast<double>(clock.index) : 0;
    lane[slots_.h] = regular ? h : clock.end - t;
    if (!plan_.remembered.empty()) {
      run.course.history.supply(plan_.scheme.history_degree, t, clock.end);
      return 1;
    }
    if (!regular || run.rows.window.each_step) return 1;
    const double horizon = std::min(run.stop(), run.rows.next());
    auto last = static_cast<std::size_t>(std::max(0.0, (horizon - task_.from) / h + 0.5));
    if (task_.steps[last] > horizon + task_.margin(horizon)) --last;
    return std::max(last, clock.index + 1) - clock.index;
  }

  void take_steps(std::size_t count) {
    if (passes_.empty()) {
      step_(count);
      return;
    }
    for (; count > 0; --count) {
      for (std::size_t k = 0; k < passes_.size(); ++k) {
        const Stepper::Before& pass = stepper_.passes[k];
        passes_[k](1);
        for (std::size_t round = 1; round < pass.rounds && any_active(pass.active); ++round)
          passes_[k](1);
      }
      step_(1);
    }
  }

  bool any_active(Slot slot) const {
    const double* const flags = block_.frame.row(slot);
    for (std::size_t lane = 0; lane < followed_; ++lane) {
      if (flags[lane] != 0 && block_.runs[lane].active) return true;
    }
    return false;
  }

  void advance(LaneRun& run, Clock& clock, std::size_t burst) const {
    run.steps += burst;
    if (burst > 1) {
      clock.index += burst;
      run.reach(task_.steps[clock.index]);
      return;
    }
    const Lane lane = run.course.lane;
    const bool dense = stepper_.degree > 1;
    Segment segment{run.course.t,
                    clock.end,
                    stepper_.degree,
                    plan_.model.states.size(),
                    lane.from(slots_.saved),
                    dense ? lane.from(slots_.inners) : lane,
                    run.course.state};
    const bool alarm = lane[slots_.alarm] != 0;
    if (alarm) examine(run, segment);
    clock.on_grid = run.pass(segment, alarm) && clock.ends_on_grid;
    if (clock.on_grid) ++clock.index;
  }

  /// A run that fails keeps its last good state, for the last row.
  static void examine(LaneRun& run, const Segment& segment) {
    try {
      examine_fixed_step(run.course, segment);
    } catch (const RunFailure&) {
      for (std::size_t i = 0; i < segment.states; ++i) segment.last[i] = segment.first[i];
      throw;
    }
  }

  Block& block_;
  const Plan& plan_;
  const Task& task_;
  const Layout& slots_;
  const Stepper& stepper_;
  Runner step_;
  Runner check_;
  std::vector<Runner> passes_;
  std::vector<Clock> clocks_;
  Slot first_state_;
  std::size_t followed_ = 0;
};

}  // namespace

std::unique_ptr<TimeLoop> fixed_loop(Block& block) { return std::make_unique<FixedLoop>(block); }

}  // namespace epistep
