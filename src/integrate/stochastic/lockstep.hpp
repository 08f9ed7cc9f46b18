// Particles under `binomial` that all take the same steps, as they do without triggers and fixed
// delays. A particle is then only a few numbers. One clock finds the steps, and works out for each
// what all particles share. They take the same random numbers as separate runs do, but for walks
// and the draws that come from tables.
#pragma once

#include "integrate/stochastic/particles.hpp"

namespace epistep {

struct LockstepProgram {
  /// It adds to the integrator's graph and slots.
  LockstepProgram(StochasticIntegrator& integrator, const ParticleSystem& system, Engine engine);

  std::vector<std::pair<std::unique_ptr<Kernel>, std::vector<Stage::Draw>>> stages;
  Tape terms;           ///< What a step reads of the clock's slots,
  Slot first_term = 0;  ///< and where it expects them.
  /// A draw whose chance, mean or shape all particles share.
  struct SharedDraw {
    std::size_t draw;  ///< Its place among those of all stages.
    RandomDraws::Kind kind;
    std::size_t term;  ///< That parameter.
    bool is_constant;  ///< Through all whole steps of a run.
  };
  std::vector<SharedDraw> shared_draws;
  /// The slots that each particle has for itself. The last are the words of its stream.
  std::vector<Slot> own;
  std::vector<std::size_t> places;                   ///< Among those, for each slot that is.
  std::vector<Slot> loaded;                          ///< Those that a step reads,
  std::vector<Slot> stored;                          ///< and writes.
  std::vector<Slot> parameters;                      ///< The particles' own,
  std::optional<RowFormulas> followers;              ///< and their values from the givens.
  std::vector<std::optional<RowFormulas>> walk_sds;  ///< For each series.
  double step_cost = 0;                              ///< In seconds, for one particle.

  bool is_own(Slot slot) const { return slot < places.size() && places[slot] != outside; }

 private:
  void list_own(const StochasticIntegrator& integrator, const ParticleSystem& system);
  void write_step(StochasticIntegrator& integrator, Engine engine);
};

std::unique_ptr<Particles> lockstep_particles(const ParticleSystem& system,
                                              const LockstepProgram& program, ParticleWork work);

}  // namespace epistep
