// Many stochastic runs that pause at the same times, and of which some then take the place of
// others: the particles of a filter. A stream of random numbers stays with its place, so copies
// part ways.
#pragma once

#include <cstdint>

#include "engine/shared_terms.hpp"
#include "integrate/stochastic/integrator.hpp"
#include "support/threads.hpp"

namespace epistep {

/// Particle `to[k]` becomes a copy of `from[k]`. None is in both lists.
struct Copies {
  std::span<const std::uint32_t> from;
  std::span<const std::uint32_t> to;

  void apply(double* row) const {
    for (std::size_t k = 0; k < to.size(); ++k) row[to[k]] = row[from[k]];
  }
};

/// No result depends on the number of threads.
class Particles {
 public:
  Particles() = default;
  Particles(const Particles&) = delete;
  Particles& operator=(const Particles&) = delete;
  virtual ~Particles() = default;

  /// Particle k is the run `first_run + k`. `values` has a row for each varied slot, and a lane for
  /// each particle, or one for all if they have no values of their own.
  virtual void start(std::uint64_t first_run, const Frame& values) = 0;
  /// Takes new values of those that `can_change`.
  virtual void set_parameters(const Frame& values) = 0;
  virtual void advance_to(double t) = 0;
  virtual void copy(const Copies& copies) = 0;

  /// Any slot that a formula of the model can read, but for the time.
  virtual void read(Slot slot, std::size_t first, std::size_t count, double* to) const = 0;
  virtual void clear_counter(Slot slot) = 0;
  /// Gives each particle whose run has failed the logarithm of 0.
  virtual void drop_failed(double* log_weights) = 0;
  /// A rough estimate of the seconds that they have taken since the start. No clock may decide it,
  /// as results depend on it.
  virtual double cost() const = 0;

  std::string failure;  ///< Of the first that `drop_failed` has met since the start.
};

/// Where the work of one set of particles goes.
struct ParticleWork {
  std::size_t count;
  Threads* threads = nullptr;      ///< Without them, on the caller's.
  std::function<void()> report{};  ///< Called now and then, from any thread. It may throw.
  bool uses_tables = true;         ///< For the draws whose parameter all particles share.

  void for_each(std::size_t blocks, const Threads::Work& work) const;
};

struct LockstepProgram;

/// A model that is compiled for particles. Threads may share it.
class ParticleSystem {
 public:
  /// With `has_own_values`, the varied slots differ between particles. Throws InputError.
  ParticleSystem(const Model& model, Request request, Task of_task, bool has_own_values);
  ParticleSystem(const ParticleSystem&) = delete;
  ParticleSystem& operator=(const ParticleSystem&) = delete;
  ~ParticleSystem();

  const StochasticIntegrator& integrator() const { return *integrator_; }
  const Plan& plan() const { return integrator_->plan; }
  /// Whether all particles have the same value in a slot of the model.
  bool is_shared(Slot slot) const;
  /// Whether a varied slot bears on a run after its start, and nothing else decides it then.
  bool can_change(std::size_t varied) const { return can_change_[varied]; }
  /// All particles take the same steps, and need no run of their own; see lockstep.cpp.
  bool is_in_lockstep() const { return lockstep_ != nullptr; }

  /// The system must outlive them.
  std::unique_ptr<Particles> particles(ParticleWork work) const;
  /// Likewise, but never in lockstep.
  std::unique_ptr<Particles> separate_runs(ParticleWork work) const;

  const Task task;
  const bool has_own_values;

 private:
  void classify_slots();
  bool can_go_in_lockstep() const;

  std::unique_ptr<StochasticIntegrator> integrator_;
  std::vector<bool> is_own_;  ///< By slot of the model.
  std::vector<bool> can_change_;
  std::unique_ptr<LockstepProgram> lockstep_;
};

}  // namespace epistep
