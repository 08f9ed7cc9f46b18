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
  /// Before its distributed delays were put in stages, if it has any.
  std::optional<Definition> unstaged{};
  /// See `variant_of`, `with_knots` and `Model::scenario`. `compiled_mutex` guards them too.
  mutable std::map<std::string, Model> variants{};
  std::vector<Data> tables{};  ///< As it read them, if it may be defined again.

  /// With the flows and states that the user wrote.
  const Definition& written() const { return unstaged ? *unstaged : definition; }

  /// What has been compiled for it, so that a model run again and again compiles once.
  mutable std::vector<std::shared_ptr<const Integrator>> compiled;
  mutable std::mutex compiled_mutex;
};

/// The model for stochastic runs. That of an SBML file has its reactions as they are written.
/// Throws InputError.
Model with_reactions(const Model& model);

/// The model anew from the tables that it has read, and a source with the same text.
Model defined_again(const Model& model, Source source, const std::vector<std::size_t>& knots = {});

/// The model with the knots that its walks need up to that time, and any that are named. Its slots
/// may differ from the original's. Throws InputError.
Model with_knots(const Model& model, double until, const std::vector<std::string>& names = {});

/// The model with stages that suit the expected values, and with what `extend` then adds. It is
/// remembered by `key`, which holds all text that `extend` reads. Throws InputError.
Model variant_of(const Model& model, const ExpectedValues& expected, std::string key,
                 const std::function<void(Definition&)>& extend = {});

/// The same for runs with these outputs; or the model itself, if no delay is distributed.
Model with_stages_for(const Model& model, const ExpectedValues& expected,
                      const std::vector<std::string>& outputs = {});

/// The given values by slot. Throws InputError for an unknown name or an invalid value.
std::map<Slot, double> given_slots(const Definition& model, const Parameters& given);

/// Throws InputError, pointing into the file, if a parameter or initial value is invalid.
void check_initial_values(const Definition& model, const std::vector<double>& values);

}  // namespace epistep
