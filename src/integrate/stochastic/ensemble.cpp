// The time loops of stochastic runs. Runs differ widely in length, so a kernel has a few lanes of
// its own, and each takes the next waiting run as soon as its last has paused or ended.
#include "integrate/ensemble.hpp"

#include <cmath>
#include <numeric>

#include "integrate/stochastic/exact_run.hpp"

namespace epistep {
namespace {

class StochasticEnsemble : public Ensemble {
 protected:
  StochasticEnsemble(const StochasticIntegrator& integrator, const Task& of_task)
      : Ensemble(integrator, of_task), integrator_(integrator) {}

  void reset_slots() override {
    const Slot slot = integrator_.slots.run;
    std::iota(frame_.row(slot), frame_.row(slot + 1), static_cast<double>(first_run));
  }

  const StochasticIntegrator& integrator_;
};

class ExactEnsemble final : public StochasticEnsemble {
 public:
  ExactEnsemble(const StochasticIntegrator& integrator, const Task& of_task)
      : StochasticEnsemble(integrator, of_task) {
    make_runs<ExactRun>(integrator);
  }

 private:
  void take_steps() override {
    for (std::size_t lane = 0; lane < size(); ++lane) {
      auto& each = static_cast<ExactRun&>(*runs_[lane]);
      each.guard([&] {
        for (; each.is_running(); count_steps(1)) each.advance();
      });
    }
  }
};

class KernelEnsemble final : public StochasticEnsemble {
 public:
  KernelEnsemble(const StochasticIntegrator& integrator, const Task& of_task)
      : StochasticEnsemble(integrator, of_task),
        work_(integrator.slot_count, integrator.kernel_lanes),
        guests_(work_.lanes(), outside) {
    make_runs<KernelRun>(integrator);
    for (const auto& [kernel, draws] : integrator.stages) kernels_.push_back(kernel->bind(work_));
    // Kernels read no given, and a step's scratch slots follow the integrator's own.
    const Slot givens = plan.slots.givens;
    const Slot end = integrator.is_binomial ? integrator.slots.bounds : integrator.slot_count;
    for (Slot slot = 0; slot < end; ++slot) {
      const bool is_given = slot >= givens && slot < givens + plan.model.slot_count();
      const bool is_for_steps = slot >= integrator.slots.origin && slot <= integrator.slots.missed;
      if (is_for_steps && !integrator.is_binomial) continue;
      if (!is_given || !plan.events.empty() || plan.request.exposes_state) moved_.push_back(slot);
    }
  }

 private:
  void take_steps() override {
    constexpr std::size_t most_rounds = 48;
    next_ = busy_ = 0;
    for (std::size_t lane = 0; lane < work_.lanes(); ++lane) load(lane);
    const double* const next_time = work_.row(integrator_.slots.next_time);
    for (std::size_t rounds = 2; busy_ > 0;) {
      take_rounds(rounds);
      count_steps(rounds);
      const std::size_t busy = busy_;
      std::size_t waiting = 0;
      for (std::size_t lane = 0; lane < work_.lanes(); ++lane) {
        if (next_time[lane] == -HUGE_VAL || guests_[lane] == outside) continue;
        ++waiting;
        serve(lane, rounds);
      }
      rounds = 2 * waiting > busy ? std::max<std::size_t>(rounds * 3 / 4, 1)
                                  : std::min(rounds + 1 + rounds / 4, most_rounds);
    }
  }

  void take_rounds(std::size_t rounds) {
    std::fill_n(work_.row(integrator_.slots.taken), work_.lanes(), 0);
    if (!integrator_.is_binomial) return kernels_.front()(rounds);
    for (; rounds > 0; --rounds) {
      for (std::size_t k = 0; k < kernels_.size(); ++k) {
        kernels_[k](1);
        for (const Stage::Draw& each : integrator_.stages[k].second)
          take_draw(each, work_, plan.slots.stream);
      }
    }
  }

  KernelRun& guest(std::size_t lane) const {
    return static_cast<KernelRun&>(*runs_[guests_[lane]]);
  }

  void serve(std::size_t lane, std::size_t rounds) {
    KernelRun& each = guest(lane);
    const std::size_t unused =
        integrator_.is_binomial
            ? 0
            : rounds - static_cast<std::size_t>(each.lane[integrator_.slots.taken]);
    // Only events draw in `catch_up`, and a run that ends there needs its stream no more.
    const bool draws = !plan.events.empty();
    if (draws) each.stream().rewind(unused);
    each.guard([&] {
      each.catch_up();
      if (!draws && !each.has_ended()) each.stream().rewind(unused);
      if (each.is_running()) each.set_horizon();
    });
    if (each.is_running()) return;
    const LanePlace home = place(guests_[lane]);
    // Of a run that has ended, only a client that reads the state needs the slots.
    if (!each.has_ended() || plan.request.exposes_state) copy(work_.lane(lane), home.lane);
    each.move_to(home);
    --busy_;
    load(lane);
  }

  void load(std::size_t lane) {
    while (next_ < size() && !runs_[next_]->is_running()) ++next_;
    guests_[lane] = next_ < size() ? next_++ : outside;
    work_.row(integrator_.slots.horizon)[lane] = -HUGE_VAL;
    if (guests_[lane] == outside) return;
    LanePlace away = place(guests_[lane]);
    copy(away.lane, work_.lane(lane));
    away.lane = work_.lane(lane);
    guest(lane).move_to(away);
    guest(lane).set_horizon();
    ++busy_;
  }

  void copy(Lane from, Lane to) const {
    for (const Slot slot : moved_) to[slot] = from[slot];
  }

  Frame work_;
  std::vector<Runner> kernels_;
  std::vector<Slot> moved_;
  std::vector<std::size_t> guests_;  ///< For each lane of `work_`, that of its run.
  std::size_t next_ = 0;
  std::size_t busy_ = 0;
};

}  // namespace

std::unique_ptr<Ensemble> StochasticIntegrator::ensemble(const Task& task) const {
  if (stages.empty()) return std::make_unique<ExactEnsemble>(*this, task);
  return std::make_unique<KernelEnsemble>(*this, task);
}

}  // namespace epistep
