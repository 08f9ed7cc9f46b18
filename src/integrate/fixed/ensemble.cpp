// The time loop of fixed steps. The kernel takes a batch of them at once, up to the next row or
// stop of any run. How steps are grouped into batches never changes what they compute.
#include "integrate/ensemble.hpp"

#include <algorithm>
#include <stdexcept>

#include "integrate/fixed/run.hpp"

namespace epistep {
namespace {

constexpr std::size_t longest_batch = 4096;

class FixedEnsemble final : public Ensemble {
 public:
  FixedEnsemble(const FixedIntegrator& integrator, const Task& of_task)
      : Ensemble(integrator, of_task),
        integrator_(integrator),
        slots_(integrator.slots),
        step_(integrator.step->bind(frame_)),
        check_(integrator.check->bind(frame_)) {
    make_runs<FixedRun>(integrator);
    for (const auto& pass : integrator.passes) passes_.push_back(pass.kernel->bind(frame_));
  }

  void solve(std::size_t count) override {
    // Most sweeps have no failure, and following each run would take a sixth of their time.
    if (was_trouble_free_ && can_follow_first_alone() && solve_following_first(count)) return;
    Ensemble::solve(count);
    was_trouble_free_ = std::ranges::none_of(std::span(runs_).first(count), [](const auto& each) {
      return each->failure || each->notices.contains(Notice::Negative) ||
             each->notices.contains(Notice::LostTotal);
    });
  }

  void read_measure(std::size_t index, std::span<double> values) override {
    const Measure& measure = plan.measures[index];
    if (integrator_.lockstep && measure.kind == Measure::Kind::Value) {
      const double* const extremes = frame_.row(plan.slots.extremes + 2 * index);
      std::transform(extremes, extremes + values.size(), values.begin(),
                     [&](double value) { return measure.sign * value; });
      return;
    }
    const std::size_t followed = std::min(size(), values.size());
    Ensemble::read_measure(index, values.first(followed));
    const FlushSubnormals flush;
    for (std::size_t lane = followed; lane < values.size(); ++lane) {
      runs_[lane]->t = task.until;
      values[lane] = measured(*runs_[lane], index);
    }
  }

 private:
  FixedRun& own(std::size_t lane) const { return static_cast<FixedRun&>(*runs_[lane]); }

  /// A corrector may need another number of passes in each lane.
  bool can_follow_first_alone() const {
    return integrator_.lockstep && plan.columns.empty() && !plan.request.exposes_state &&
           !integrator_.for_auto_phi && passes_.empty();
  }

  /// All lanes take the steps of the first run. Gives up as soon as any lane needs a check.
  bool solve_following_first(std::size_t count) {
    const FlushSubnormals flush;
    start_lanes(count);
    if (any_lane(plan.slots.invalid_start)) return false;
    begin_runs(1);
    resume_runs(task.until);
    return take_batches(true) && !run(0).failure;
  }

  void reset_slots() override {
    for (const Slot slot : {slots_.count, slots_.least_rate, slots_.lowest, slots_.drift})
      frame_.fill(slot, 0);
    frame_.fill(slots_.origin, task.from);
    frame_.fill(slots_.watch_sign, 1);
    frame_.fill(slots_.watch_total, 1);
  }

  void take_steps() override {
    if (integrator_.lockstep) check_one_time();
    is_held_.assign(size(), false);
    take_batches(false);
    for (std::size_t lane = 0; lane < size(); ++lane) {
      if (is_held_[lane]) release_held(lane);
    }
  }

  void check_one_time() const {
    std::optional<double> time;
    for (std::size_t lane = 0; lane < size(); ++lane) {
      if (!run(lane).is_running()) continue;
      if (time && *time != run(lane).t) throw std::logic_error("the runs are at different times");
      time = run(lane).t;
    }
  }

  bool take_batches(bool gives_up) {
    std::size_t limit = longest_batch;
    while (const std::size_t free = prepare()) {
      const std::size_t batch = std::min(free, limit);
      if (!gives_up) hold_stopped_lanes();
      for (const auto& [first, count, saved] : slots_.changing)
        frame_.copy_rows(first, count, frame_.row(saved));
      call_kernels(batch);
      if (gives_up && any_lane(slots_.needs_check)) return false;
      const bool needs_check = any_running(slots_.needs_check);
      limit =
          needs_check ? std::max<std::size_t>(batch / 4, 1) : std::min(2 * limit, longest_batch);
      if (needs_check && batch > 1) {
        for (const auto& [first, count, saved] : slots_.changing)
          frame_.copy_rows(saved, count, frame_.row(first));
        continue;
      }
      for (std::size_t lane = 0; lane < size(); ++lane) {
        FixedRun& each = own(lane);
        if (each.is_running()) each.guard([&] { each.advance(batch); });
      }
      count_steps(batch);
    }
    return true;
  }

  /// Sets up the next step of each run. Returns how many steps all can take, or 0 if none runs.
  std::size_t prepare() {
    std::size_t least = 0;
    for (std::size_t lane = 0; lane < size(); ++lane) {
      if (!own(lane).is_running()) continue;
      const std::size_t free = own(lane).prepare();
      least = least == 0 ? free : std::min(least, free);
      if (!integrator_.lockstep) continue;
      share_clock(lane);
      break;
    }
    return least;
  }

  void share_clock(std::size_t leader) {
    for (const Slot slot : {slots_.origin, slots_.count, plan.slots.h})
      frame_.fill(slot, frame_.row(slot)[leader]);
    for (std::size_t lane = leader + 1; lane < size(); ++lane) {
      if (own(lane).is_running()) own(lane).clock = own(leader).clock;
    }
  }

  /// The kernel steps every lane, so a run that waits for the others puts its values aside.
  void hold_stopped_lanes() {
    for (std::size_t lane = 0; lane < size(); ++lane) {
      if (run(lane).is_running() || is_held_[lane]) continue;
      is_held_[lane] = true;
      for_held(lane, [](double& kept, double value) { kept = value; });
    }
  }

  void release_held(std::size_t lane) {
    for_held(lane, [](double kept, double& value) { value = kept; });
  }

  template <class Visit>
  void for_held(std::size_t lane, const Visit& visit) {
    const std::size_t width = slots_.changing[0].count + slots_.changing[1].count;
    held_.resize(lanes() * width);
    double* kept = &held_[lane * width];
    for (const FixedSlots::Range& range : slots_.changing) {
      for (Slot k = 0; k < range.count; ++k) visit(*kept++, frame_.row(range.first + k)[lane]);
    }
  }

  void call_kernels(std::size_t count) {
    if (passes_.empty()) step_(count);
    for (; count > 0 && !passes_.empty(); --count) {
      for (std::size_t k = 0; k < passes_.size(); ++k) {
        const FixedIntegrator::PassKernel& pass = integrator_.passes[k];
        passes_[k](1);
        for (std::size_t round = 1; round < pass.rounds && any_running(pass.active); ++round)
          passes_[k](1);
      }
      step_(1);
    }
    check_(1);
  }

  bool any_lane(Slot slot) const {
    return std::any_of(frame_.row(slot), frame_.row(slot + 1), [](double x) { return x != 0; });
  }

  bool any_running(Slot slot) const {
    const double* const flags = frame_.row(slot);
    for (std::size_t lane = 0; lane < size(); ++lane) {
      if (flags[lane] != 0 && run(lane).is_running()) return true;
    }
    return false;
  }

  const FixedIntegrator& integrator_;
  const FixedSlots& slots_;
  Runner step_;
  Runner check_;
  std::vector<Runner> passes_;
  std::vector<double> held_;
  std::vector<bool> is_held_;
  bool was_trouble_free_ = true;
};

}  // namespace

std::unique_ptr<Ensemble> FixedIntegrator::ensemble(const Task& task) const {
  return std::make_unique<FixedEnsemble>(*this, task);
}

}  // namespace epistep
