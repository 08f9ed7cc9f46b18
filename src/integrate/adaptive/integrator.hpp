// Adaptive steps. A kernel attempts a step in every lane, each of its own length, and estimates its
// error. `AdaptiveRun` accepts or rejects it, and chooses the next.
#pragma once

#include <array>
#include <cstdint>
#include <mutex>

#include "integrate/adaptive/switching.hpp"
#include "integrate/integrator.hpp"

namespace epistep {

/// A step takes numbers smaller than this, of either sign, to have underflowed to zero. The
/// processor does so at 2e-308, but that close to its limit a step's sums are mere noise.
constexpr double underflow = 1e-280;

/// A time so short that what flows in it is far below any tolerance of use.
inline double moment_at(const RunState& run) { return 5000 * run.task.margin(run.t); }

/// The schemes among which `auto` changes.
enum class Mode : std::uint8_t { Main, Stiff, Rescue };

struct AdaptiveSlots : SlotAllocator {
  explicit AdaptiveSlots(const Plan& plan);

  Slot lenient;  ///< Compartments that start the step empty are left out of the error.

  // What an attempt finds.
  Slot error;         ///< Relative to the tolerance.
  Slot stiffness;     ///< About h times the fastest rate.
  Slot lowest;        ///< The least of 0 and the compartments at its end,
  Slot lowest_inner;  ///< and the same of its dense output.
  Slot least_rate;    ///< The least of the network's rate checks.
  Slot ideal;         ///< The length that its error suggests,
  Slot proposal;      ///< and that for the next attempt, if this one is accepted.
  Slot nexts;         ///< The states at its end.
  Slot inners;        ///< The inner coefficients of its dense output.

  // What the step control shares with the kernel; see kernel_control.hpp.
  Slot mode;    ///< Plus one; 0 unless the run is running.
  Slot wanted;  ///< The length of the next step, if nothing is in its way.
  Slot attempt_end;
  Slot last_ideal;
  Slot after_rejection;
  Slot stop;
  Slot time_unit;
  Slot step_budget;  ///< How many more attempts the kernel may judge.
  Slot handled;      ///< Whether it has judged the last one.
  Slot accepted;     ///< How many it has accepted,
  Slot rejected;     ///< and rejected.
  Slot row_curves;   ///< The rows of a `LaneCurves`.
};

/// One scheme's attempt, compiled.
struct Stepper {
  const Scheme* scheme = nullptr;
  std::size_t degree = 1;  ///< Of the dense output that it stores.
  std::unique_ptr<Kernel> kernel;
  /// For a large model, this computes the step, and `kernel` only its error and the next length.
  std::unique_ptr<Kernel> slopes;
};

/// What is known of the model and the outputs before any attempt is built.
struct AdaptiveSettings {
  double tol = 0;
  /// A rate jumps with the state by `floor`, `mod` or `==`, along which nothing slides.
  bool has_unswitched_jump = false;
  bool is_plain = false;  ///< Nothing looks into a step but its rows and measures.
  bool is_large = false;  ///< Runs go one at a time, with vectors across their states.
  /// So they do with coupled weights, whose formulas are too long to write out for every stage.
  bool stages_coupled = false;
  bool is_dense = true;  ///< Steps give the curve between their ends.
  bool controls_in_kernel = false;
};

class AdaptiveIntegrator : public Integrator {
 public:
  AdaptiveIntegrator(const Definition& model, const Request& request);

  std::unique_ptr<Ensemble> ensemble(const Task& task) const override;
  double step_cost() const override { return 100; }

  /// All but the main one are built on first use, on a copy of the model. The stiff one is null if
  /// the model is too large for it.
  const Stepper* stepper(Mode mode, bool is_coupled) const;
  const SwitchTapes& tapes(bool is_coupled) const;
  const Scheme& scheme_of(Mode mode) const;

  AdaptiveSlots slots;
  AdaptiveSettings settings;
  Switching switching;  ///< Empty unless the method is positive.
  Tape unswitched;      ///< The switching functions of `SwitchedNetwork::unswitched`.

 private:
  /// Made on first use, and never changed after.
  template <class Value>
  struct Lazy {
    std::once_flag once;
    Value value;
  };

  void choose_settings();
  /// Gives the network its switched rates, and returns the weights.
  Vector put_in_weights(Network& network, bool is_coupled) const;

  std::unique_ptr<const Stepper> main_;
  SwitchTapes tapes_;
  mutable std::array<Lazy<std::unique_ptr<const Stepper>>, 6> others_;
  mutable Lazy<SwitchTapes> coupled_tapes_;
};

struct AttemptPrograms {
  Program step;
  Slot slots_end = 0;
  std::unique_ptr<Kernel> slopes{};  ///< As in Stepper.
  std::size_t degree = 1;
};
/// One attempt: the next state, its dense output, and the error relative to the tolerance.
/// `newton_weights` are those in the network's rates, if Newton's method finds them.
AttemptPrograms attempt_programs(const AdaptiveIntegrator& integrator, const Network& network,
                                 Mode mode, const Vector& newton_weights = {});

}  // namespace epistep
