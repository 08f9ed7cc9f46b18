#include "integrate/stochastic/lockstep.hpp"

#include "integrate/stochastic/run.hpp"
#include "support/pool.hpp"

namespace epistep {
namespace {

/// Where one thread takes a block of particles through its steps.
struct BlockFrame {
  BlockFrame(const LockstepProgram& program, std::size_t lanes)
      : frame(program.first_term + program.terms.size(), lanes) {
    for (const auto& [kernel, draws] : program.stages) kernels.push_back(kernel->bind(frame));
  }

  Frame frame;
  std::vector<Runner> kernels;
};

class LockstepParticles final : public Particles {
 public:
  LockstepParticles(const ParticleSystem& system, const LockstepProgram& program, ParticleWork work)
      : system_(system),
        program_(program),
        plan_(system.plan()),
        task_(system.task),
        slots_(system.integrator().slots),
        work_(std::move(work)),
        lanes_(lanes_for_parts(work_.count)),
        store_(program.own.size(), (work_.count + lanes_ - 1) / lanes_ * lanes_),
        scratch_(2, store_.lanes()),
        blocks_([this] { return std::make_unique<BlockFrame>(program_, lanes_); }),
        frame_(system.integrator().slot_count, 1),
        start_(system.integrator().start->bind(frame_)),
        clock_(plan_, task_, frame_.lane(0)),
        discontinuities_(plan_.switches, plan_.switch_parameters, task_),
        lasting_tables_(program.shared_draws.size()),
        followers_(program.followers.value(), store_.lanes()) {
    for (const Slot slot : program.parameters) parameter_rows_.push_back(row(slot));
    for (const std::optional<RowFormulas>& sd : program.walk_sds) {
      walk_sds_.emplace_back();
      if (sd) walk_sds_.back().emplace(*sd, store_.lanes());
    }
  }

  void start(std::uint64_t first_run, const Frame& values) override {
    failure.clear();
    const Lane lane = clock_.lane;
    for (const Slot slot : plan_.model.initial_order) {
      const auto given = task_.given.find(slot);
      lane[plan_.slots.givens + slot] = given != task_.given.end() ? given->second : std::nan("");
    }
    lane[time_slot] = clock_.t = task_.from;
    lane[plan_.slots.earliest] = -never_again;
    lane[plan_.slots.latest] = never_again;
    lane[slots_.most_total] = most_total_rate(task_);
    for (std::size_t k = 0; k < store_.lanes(); ++k) {
      if (k < (system_.has_own_values ? work_.count : 1)) start_one(values, k);
      clock_.stream().seed(task_.seed, first_run + k);
      store(k);
    }
    index_ = steps_ = 0;
    knots_.assign(plan_.model.series.size(), 0);
    next_breakpoint_ = next_switch_ = task_.from;
    next_event_ = never_again;
    pass_breakpoints();
    try {
      events_.begin(clock_);
      events_.look_ahead(clock_);
      next_event_ = events_.next_time();
    } catch (const RunFailure& reason) {
      failure = reason.what();
      std::fill_n(row(slots_.is_valid), store_.lanes(), 0);
    }
    arrive();
  }

  void set_parameters(const Frame& values) override {
    for (std::size_t j = 0; j < plan_.request.varied.size(); ++j) {
      if (system_.can_change(j))
        std::copy_n(values.row(j), work_.count, row(plan_.slots.givens + plan_.request.varied[j]));
    }
    followers_.evaluate(source(), parameter_rows_);
  }

  /// The steps are those of KernelRun.
  void advance_to(double until) override {
    constexpr std::size_t most_listed = 256;
    double& t = clock_.t;
    while (t < until - task_.margin(t)) {
      const double due = std::min({task_.until, next_switch_, next_breakpoint_, next_event_});
      const double stop = due <= until + task_.margin(until) ? due : until;
      const double margin = task_.margin(std::max(std::abs(t), std::abs(stop)));
      while (t < stop) {
        const double next = task_.from + static_cast<double>(index_ + 1) * task_.step.value();
        list_step(next < stop - margin ? next : stop);
        if (next <= stop + margin) ++index_;
        if (listed_ == most_listed) take_steps();
      }
      arrive();
    }
    take_steps();
  }

  void copy(const Copies& copies) override {
    for (std::size_t k = 0; k + LaneStream::slots < program_.own.size(); ++k)
      copies.apply(store_.row(k));
  }

  void read(Slot slot, std::size_t first, std::size_t count, double* to) const override {
    program_.is_own(slot) ? std::copy_n(row(slot) + first, count, to)
                          : std::fill_n(to, count, clock_.lane[slot]);
  }

  void clear_counter(Slot slot) override { std::fill_n(row(slot), store_.lanes(), 0); }

  void drop_failed(double* log_weights) override {
    Lanes all_valid = Lanes::all(1);
    for (const Lanes& each : vectors_of(store_, program_.places[slots_.is_valid]))
      all_valid *= each;
    if (all_valid.values == Lanes::all(1).values) return;
    const double* const is_valid = row(slots_.is_valid);
    for (std::size_t k = 0; k < work_.count; ++k) {
      if (is_valid[k] != 0) continue;
      log_weights[k] = -HUGE_VAL;
      if (!failure.empty()) continue;
      load(k);
      const std::string fault = rate_fault(clock_, clock_.now(), {});
      failure = fault.empty() ? "a rate was negative or without bound before " +
                                    at_time(clock_, clock_.t).substr(3)
                              : fault + " " + at_time(clock_, clock_.t);
    }
  }

  double cost() const override {
    return static_cast<double>(steps_) *
           (2e-7 + program_.step_cost * static_cast<double>(work_.count));
  }

 private:
  using Table = std::shared_ptr<const DrawTable>;

  double* row(Slot slot) const { return store_.row(program_.places[slot]); }
  RowFormulas::Source source() const { return std::bind_front(&LockstepParticles::read, this); }

  // What is rare is done for one particle at a time, in the clock's lane.

  void load(std::size_t k) const {
    for (const Slot slot : program_.own) clock_.lane[slot] = row(slot)[k];
  }
  void store(std::size_t k) const {
    for (const Slot slot : program_.own) row(slot)[k] = clock_.lane[slot];
  }
  template <class Work>
  void guard(const Work& work) {
    try {
      work();
    } catch (const RunFailure& reason) {
      clock_.lane[slots_.is_valid] = 0;
      if (failure.empty()) failure = reason.what();
    }
  }

  void start_one(const Frame& values, std::size_t k) {
    for (std::size_t j = 0; const Slot slot : plan_.request.varied)
      clock_.lane[plan_.slots.givens + slot] = values.row(j++)[k];
    start_(1);
    clock_.lane[slots_.is_valid] = 1;
    guard([&] {
      if (clock_.lane[plan_.slots.invalid_start] != 0) check_start(clock_);
      make_counts_whole(clock_);
    });
  }

  void list_step(double end) {
    clock_.lane[slots_.anchor] = clock_.t;
    // Whole steps differ only by rounding, and equal ones share their terms.
    const bool is_whole = std::abs(end - clock_.t - task_.step.value()) < task_.margin(end);
    clock_.lane[plan_.slots.h] = is_whole ? task_.step.value() : end - clock_.t;
    program_.terms.evaluate(nodes_, clock_.lane);
    for (const NodeId term : program_.terms.outputs()) terms_.push_back(nodes_[term]);
    if (work_.uses_tables) list_tables(is_whole);
    clock_.t = end;
    ++listed_;
  }

  /// Which table a step gets must not depend on the filters that came before.
  void list_tables(bool is_whole) {
    const auto particles = static_cast<double>(work_.count);
    for (std::size_t k = 0; const LockstepProgram::SharedDraw& each : program_.shared_draws) {
      const double value = nodes_[program_.terms.outputs()[each.term]];
      Table& lasting = lasting_tables_[k++];
      if (!each.is_constant || !is_whole) {
        tables_.push_back(draw_table(each.kind, value, particles));
        continue;
      }
      if (!lasting || lasting->parameter != value)
        lasting = draw_table(each.kind, value,
                             particles * (task_.until - task_.from) / task_.step.value());
      tables_.push_back(lasting);
    }
  }

  void take_steps() {
    if (listed_ == 0) return;
    work_.for_each(store_.lanes() / lanes_, [&](std::size_t block) {
      blocks_.use([&](BlockFrame& own) { take_steps(own, block * lanes_); });
      if (work_.report && block % 64 == 63) work_.report();
    });
    steps_ += std::exchange(listed_, 0);
    terms_.clear();
    tables_.clear();
  }

  void take_steps(BlockFrame& block, std::size_t first) const {
    const FlushSubnormals flush;
    const Frame& frame = block.frame;
    for (const Slot slot : program_.loaded) std::copy_n(row(slot) + first, lanes_, frame.row(slot));
    auto term = terms_.begin();
    auto table = tables_.begin();
    std::uint64_t number = steps_ * program_.shared_draws.size();
    for (std::size_t step = 0; step < listed_; ++step) {
      for (Slot k = 0; k < program_.terms.size(); ++k, ++term) {
        double* const to = frame.row(program_.first_term + k);
        if (*to != *term) instruction_set().fill(to, lanes_, *term);
      }
      auto shared = program_.shared_draws.begin();
      for (std::size_t k = 0, draw = 0; k < block.kernels.size(); ++k) {
        block.kernels[k](1);
        for (const Stage::Draw& each : program_.stages[k].second) {
          const bool is_shared =
              work_.uses_tables && shared != program_.shared_draws.end() && shared->draw == draw;
          if (is_shared) {
            take_draw(each, frame, plan_.slots.stream, table++->get(), number++);
            ++shared;
          } else {
            take_draw(each, frame, plan_.slots.stream);
          }
          ++draw;
        }
      }
    }
    for (const Slot slot : program_.stored) frame.copy_rows(slot, 1, row(slot) + first);
  }

  /// As `LaneRun::arrive`.
  void arrive() {
    const double now = clock_.t + task_.margin(clock_.t);
    if (next_breakpoint_ <= now) pass_breakpoints();
    if (next_switch_ <= now)
      next_switch_ = discontinuities_.pass(clock_.t, clock_.lane, plan_.slots);
    if (next_event_ > now) return;
    take_steps();
    std::optional<EventQueue> after;
    for (std::size_t k = 0; k < work_.count; ++k) {
      load(k);
      guard([&] {
        EventQueue own = events_;
        own.act(clock_);
        if (!after) after = std::move(own);
      });
      store(k);
    }
    next_event_ = after ? after->next_time() : never_again;
    if (after) events_ = *std::move(after);
  }

  void pass_breakpoints() {
    const double t = clock_.t + 2 * task_.margin(clock_.t);
    next_breakpoint_ = never_again;
    for (std::size_t s = 0; s < knots_.size(); ++s) {
      const TimeSeries& series = plan_.model.series[s];
      next_breakpoint_ = std::min(next_breakpoint_, series.move_to(t, clock_.lane));
      const auto [from, to] = series.piece_at(t);
      if (!series.walk || (to == knots_[s] && from < to)) continue;
      take_steps();
      double* const at_start = row(series.first + 2);
      double* const at_end = row(series.first + 3);
      for (; knots_[s] < to; ++knots_[s]) {
        std::copy_n(at_end, store_.lanes(), at_start);
        walk_sds_[s].value().evaluate(source(), std::array{scratch_.row(0)});
        instruction_set().draw({RandomDraws::Kind::Normal, scratch_.row(1), scratch_.row(0),
                                scratch_.row(0), row(plan_.slots.stream)},
                               store_.lanes());
        std::transform(at_end, at_end + store_.lanes(), scratch_.row(1), at_end, std::plus());
      }
      if (from == to) std::copy_n(at_end, store_.lanes(), at_start);
    }
  }

  const ParticleSystem& system_;
  const LockstepProgram& program_;
  const Plan& plan_;
  const Task& task_;
  const StochasticSlots& slots_;
  ParticleWork work_;
  std::size_t lanes_;  ///< Of a block.
  Frame store_;        ///< A row for each of the program's own slots.
  Frame scratch_;
  Pool<BlockFrame> blocks_;

  Frame frame_;
  Runner start_;
  RunState clock_;
  DiscontinuityTimes discontinuities_;
  EventQueue events_;
  double next_breakpoint_ = 0;
  double next_switch_ = 0;
  double next_event_ = 0;
  std::size_t index_ = 0;           ///< Of the last point of the grid that it has passed.
  std::vector<std::size_t> knots_;  ///< For each series, the last that has been drawn.

  std::size_t steps_ = 0;
  std::size_t listed_ = 0;     ///< Steps that the clock has taken, and the particles not yet,
  std::vector<double> terms_;  ///< with their terms.
  std::vector<Table> tables_;  ///< Likewise, for each of the shared draws.
  std::vector<Table> lasting_tables_;
  std::vector<double> nodes_;
  RowFormulas::Workspace followers_;
  std::vector<double*> parameter_rows_;
  std::vector<std::optional<RowFormulas::Workspace>> walk_sds_;
};

}  // namespace

std::unique_ptr<Particles> lockstep_particles(const ParticleSystem& system,
                                              const LockstepProgram& program, ParticleWork work) {
  return std::make_unique<LockstepParticles>(system, program, std::move(work));
}

}  // namespace epistep
