// Particles for any model and method: each is a run in an ensemble, with its own pending events and
// delays.
#include <numeric>

#include "integrate/ensemble.hpp"
#include "integrate/stochastic/particles.hpp"

namespace epistep {
namespace {

class SeparateRuns final : public Particles {
 public:
  SeparateRuns(const ParticleSystem& system, ParticleWork work)
      : system_(system),
        plan_(system.plan()),
        work_(std::move(work)),
        lanes_(system.integrator().backend.lanes) {
    while (ensembles_.size() * lanes_ < work_.count) {
      ensembles_.push_back(system.integrator().ensemble(system.task));
      if (work_.report) ensembles_.back()->progress = [this](double) { work_.report(); };
    }
    for (const TimeSeries& series : plan_.model.series) {
      if (series.walk) walks_.push_back({&series, Tape(plan_.model.graph, series.walk->sd)});
    }
  }

  void start(std::uint64_t first_run, const Frame& values) override {
    failure.clear();
    t_ = system_.task.from;
    pauses_ = 0;
    for (DrawnWalk& walk : walks_) walk.drawn = 0;
    for_each_block([&](Ensemble& ensemble, std::size_t first, std::size_t count) {
      for (std::size_t j = 0; const Slot slot : plan_.request.varied) {
        const double* const row = values.row(j++);
        system_.has_own_values ? std::copy_n(row + first, count, ensemble.varied(slot))
                               : std::fill_n(ensemble.varied(slot), count, *row);
      }
      ensemble.first_run = first_run + first;
      ensemble.reset(count);
    });
  }

  void set_parameters(const Frame& values) override {
    for_each_block([&](Ensemble& ensemble, std::size_t first, std::size_t count) {
      for (std::size_t j = 0; j < plan_.request.varied.size(); ++j) {
        for (std::size_t lane = 0; lane < count && system_.can_change(j); ++lane) {
          if (const double value = values.row(j)[first + lane]; std::isfinite(value))
            ensemble.set(lane, plan_.request.varied[j], value);
        }
      }
    });
  }

  void advance_to(double t) override {
    const auto needed = [&](const DrawnWalk& walk) {
      return walk.series->piece_at(t + 2 * system_.task.margin(t)).second;
    };
    for_each_block([&](Ensemble& ensemble, std::size_t, std::size_t count) {
      for (const DrawnWalk& walk : walks_) {
        for (std::size_t lane = 0; lane < count && needed(walk) > walk.drawn; ++lane)
          draw_knots(walk, needed(walk), ensemble.slots(lane));
      }
      ensemble.advance_to(t);
    });
    for (DrawnWalk& walk : walks_) walk.drawn = needed(walk);
    t_ = t;
    ++pauses_;
  }

  void copy(const Copies& copies) override {
    const StochasticIntegrator& integrator = system_.integrator();
    Ensemble::Snapshot snapshot;
    for (std::size_t k = 0; k < copies.to.size(); ++k) {
      const std::size_t from = copies.from[k];
      const std::size_t to = copies.to[k];
      if (k == 0 || from != copies.from[k - 1]) snapshot = owner(from).save(from % lanes_);
      const Lane lane = slots(to);
      for (Slot word = plan_.slots.stream; word < plan_.slots.stream + LaneStream::slots; ++word)
        snapshot.slots[word] = lane[word];
      owner(to).restore(to % lanes_, snapshot);
      if (integrator.is_binomial) continue;
      // The wait for the next jump has no memory, so the copy may draw its own.
      lane[integrator.slots.anchor] = t_;
      lane[integrator.slots.hazard] = run(to).stream().jump().second;
    }
  }

  void read(Slot slot, std::size_t first, std::size_t count, double* to) const override {
    if (Definition::is_lag(slot)) slot += plan_.slots.lags - Definition::first_lag_slot;
    for (std::size_t done = 0; done < count;) {
      const std::size_t some = std::min(count - done, lanes_ - (first + done) % lanes_);
      std::copy_n(&slots(first + done)[slot], some, to + done);
      done += some;
    }
  }

  void clear_counter(Slot slot) override {
    for (const auto& ensemble : ensembles_) std::fill_n(&ensemble->slots(0)[slot], lanes_, 0);
  }

  void drop_failed(double* log_weights) override {
    for (std::size_t k = 0; k < work_.count; ++k) {
      const std::optional<RunFailure>& reason = run(k).failure;
      if (!reason) continue;
      log_weights[k] = -HUGE_VAL;
      if (failure.empty()) failure = reason->what();
    }
  }

  double cost() const override {
    const StochasticIntegrator& integrator = system_.integrator();
    const auto reactions = static_cast<double>(integrator.process.reactions.size());
    const double step = integrator.is_binomial      ? 3e-8 + 6e-9 * reactions
                        : integrator.stages.empty() ? 1e-7
                                                    : 1e-9 * (1 + reactions);
    double total = 0;
    for (std::size_t k = 0; k < work_.count; ++k)
      total += step * static_cast<double>(run(k).steps) + 2e-7 * static_cast<double>(pauses_);
    return total;
  }

 private:
  struct DrawnWalk {
    const TimeSeries* series;
    Tape sd;
    std::size_t drawn = 0;  ///< The last knot that has its value.
  };

  Ensemble& owner(std::size_t particle) const { return *ensembles_[particle / lanes_]; }
  Lane slots(std::size_t particle) const { return owner(particle).slots(particle % lanes_); }
  const LaneRun& run(std::size_t particle) const { return owner(particle).run(particle % lanes_); }

  template <class Work>
  void for_each_block(const Work& work) const {
    work_.for_each(ensembles_.size(), [&](std::size_t b) {
      work(*ensembles_[b], b * lanes_, std::min(lanes_, work_.count - b * lanes_));
    });
  }

  void draw_knots(const DrawnWalk& walk, std::size_t last, Lane lane) const {
    const Walk& own = walk.series->walk.value();
    const LaneStream stream(lane.from(plan_.slots.stream));
    const double sd = walk.sd.result(lane);
    double value = walk.drawn == 0 ? 0 : lane[own.knot(walk.drawn)];
    for (std::size_t k = walk.drawn + 1; k <= last; ++k) {
      value += stream.draw(RandomDraws::Kind::Normal, sd);
      lane[own.knot(k)] = lane[plan_.slots.givens + own.knot(k)] = value;
    }
    if (walk.drawn == 0) walk.series->move_to(t_ + 2 * system_.task.margin(t_), lane);
  }

  const ParticleSystem& system_;
  const Plan& plan_;
  ParticleWork work_;
  std::size_t lanes_;
  std::vector<std::unique_ptr<Ensemble>> ensembles_;
  std::vector<DrawnWalk> walks_;
  double t_ = 0;
  std::size_t pauses_ = 0;
};

}  // namespace

std::unique_ptr<Particles> ParticleSystem::separate_runs(ParticleWork work) const {
  return std::make_unique<SeparateRuns>(*this, std::move(work));
}

}  // namespace epistep
