// One step of a scheme as formulas of the state, the time and the step, apart from any run.
#pragma once

#include <memory>

#include "epistep/scheme.hpp"
#include "schemes/own_equations.hpp"
#include "schemes/scheme.hpp"

namespace epistep {

class SymbolicStep {
 public:
  enum class Use : std::uint8_t {
    Proof,    ///< One formula with no passes, at the initial totals.
    Program,  ///< As a run takes it, but with the totals of whichever state it is given.
  };

  /// Throws InputError.
  SymbolicStep(const Model& original, const SchemeOptions& options, Use use);
  SymbolicStep(const SymbolicStep&) = delete;
  SymbolicStep& operator=(const SymbolicStep&) = delete;
  ~SymbolicStep() = default;

  bool has_delays() const;
  /// With the initial values, and a lag at the present.
  double at_start(Expr formula) const;

  /// A total that the model conserves.
  struct Total {
    std::vector<std::size_t> members;
    double value;
    bool has_transit;
  };

  Definition model;
  std::vector<double> values;  ///< Of each slot, at the start.
  Solver solver;               ///< With a method.
  const Scheme& scheme;
  std::size_t states;  ///< Those that the model declares.
  Expr h;
  Network network;
  std::vector<Total> totals;
  std::unique_ptr<System> system;
  Vector next;
  std::optional<OwnEquations> own;
};

}  // namespace epistep
