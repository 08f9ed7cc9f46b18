// A scheme's step, with what the time loop wants to know about it, as programs.
#pragma once

#include <memory>
#include <optional>

#include "simulation/plan.hpp"

namespace epistep {

/// An adaptive step takes numbers smaller than this, of either sign, to have underflowed to zero.
/// The processor does so at 2e-308, but that close to its limit a step's sums are mere noise.
constexpr double underflow = 1e-280;

/// How far a total may drift before it counts as lost.
constexpr double total_tolerance = 1e-9;

struct StepPrograms {
  Program step;
  std::size_t degree = 1;
  Slot slots_end = 0;
  std::vector<Pass> passes{};
  std::optional<Program> check{};
  Tape stages{};
  Tape phi{};
  std::unique_ptr<Kernel> slopes{};  ///< As in Stepper.
};

/// Advances the states in place, and keeps the measures and the grounds for an alarm.
StepPrograms fixed_programs(const Plan& plan);

/// One attempt: the next state, its dense output, and the error relative to the tolerance.
StepPrograms adaptive_programs(const Plan& plan, Mode mode);

std::unique_ptr<Stepper> compile_step(const Plan& plan, const Scheme& scheme,
                                      StepPrograms programs);

// What both kinds share.

/// An input for one of the layout's slots that no kernel changes.
Expr setting(const Plan& plan, Slot slot);
Expr step_length(const Plan& plan);
StepInputs step_inputs(const Plan& plan, const Scheme& scheme, Expr t);
/// Gives the tangents their next values and dense output. They play no part in the error.
void add_tangents(const Plan& plan, Step& step);

}  // namespace epistep
