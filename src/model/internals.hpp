// What a public Model holds.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "epistep/model.hpp"
#include "model/definition.hpp"

namespace epistep {

class Plan;

struct Model::Internals {
  Definition definition;

  /// Compiled plans by their options, so that a model run again and again compiles once.
  mutable std::map<std::string, std::shared_ptr<const Plan>> plans;
  mutable std::mutex plans_mutex;
};

/// The given values by slot. Throws InputError for an unknown name or a value that cannot be.
std::map<Slot, double> given_slots(const Definition& model, const Parameters& given);

/// Throws InputError, pointing into the file, if a parameter or initial value cannot be.
void check_initial_values(const Definition& model, const std::vector<double>& values);

}  // namespace epistep
