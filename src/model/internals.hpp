// What a public Model holds.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "epistep/model.hpp"
#include "model/definition.hpp"

namespace epistep {

class Integrator;

struct Model::Internals {
  Definition definition;
  std::string sbml{};  ///< The text of the file, if it was that.
  mutable std::optional<Model> with_reactions{};

  /// What has been compiled for it, so that a model run again and again compiles once.
  mutable std::vector<std::shared_ptr<const Integrator>> compiled;
  mutable std::mutex compiled_mutex;
};

/// The model for stochastic runs. That of an SBML file has its reactions as they are written.
/// Throws InputError.
Model with_reactions(const Model& model);

/// The given values by slot. Throws InputError for an unknown name or an invalid value.
std::map<Slot, double> given_slots(const Definition& model, const Parameters& given);

/// Throws InputError, pointing into the file, if a parameter or initial value is invalid.
void check_initial_values(const Definition& model, const std::vector<double>& values);

}  // namespace epistep
