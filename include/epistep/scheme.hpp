// The recurrence that a fixed-step method gives for a model, and what can be proved of it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "epistep/analyze.hpp"

namespace epistep {

struct SchemeOptions {
  Parameters parameters{};
  /// The default method is `own` if the model has `scheme:` lines, and else `nsfd`. With a step,
  /// stability is judged at that step alone.
  Solver solver{};
};

/// One step of that length from that state shows a fault.
struct Counterexample {
  std::vector<std::pair<std::string, double>> state;
  double step = 0;
  std::vector<std::string> flags{};  ///< With which the command `run` takes that step.
};

/// It holds only by a proof, and fails only by a counterexample.
struct Property {
  Condition::Status status = Condition::Status::Undecided;
  std::string reason;
  std::optional<Counterexample> counterexample{};
};

/// Equations that belong together. Their sides are in the model language.
struct EquationBlock {
  std::string title;
  std::vector<ModelCheck::Equation> equations;
};

/// The properties are for the model's parameters, and for states with its conserved totals.
struct SchemeDescription {
  std::string method;
  std::vector<EquationBlock> recurrence;
  std::vector<std::string> notes;  ///< On reading the recurrence.

  std::optional<int> order;  ///< 0 if it is not consistent.
  Property consistent;
  Property positive;
  Property conservative;
  Property keeps_equilibria;  ///< Each equilibrium of the model is a fixed point,
  Property keeps_stability;   ///< and is as stable or unstable as in the model.
};

/// Throws InputError.
SchemeDescription describe_scheme(const Model& model, const SchemeOptions& options = {});

enum class Format : std::uint8_t { Text, Latex, Python, R, Matlab, C };

/// For people, as LaTeX, or as a program of its own with a function `step`. Throws InputError.
std::string write_scheme(const Model& model, const SchemeOptions& options, Format format);

/// The model's equations, its Jacobian, its next-generation matrix and R0. Throws InputError.
std::string model_latex(const Model& model, const Parameters& given = {});

}  // namespace epistep
