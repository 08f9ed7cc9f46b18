// A model, a method and the outputs, compiled. It never changes, so threads and calls share it.
#pragma once

#include <memory>

#include "compile/backend.hpp"
#include "compile/plan.hpp"
#include "epistep/model.hpp"
#include "integrate/task.hpp"

namespace epistep {

class Ensemble;

/// Each kind of integrator derives from this, and adds its own slots, settings and kernels.
class Integrator {
 public:
  /// From the model's cache, if the same has been asked for before. Throws InputError.
  static std::shared_ptr<const Integrator> of(const Model& model, Request request);

  Integrator(const Integrator&) = delete;
  Integrator& operator=(const Integrator&) = delete;
  virtual ~Integrator() = default;

  /// The integrator and the task must outlive it.
  virtual std::unique_ptr<Ensemble> ensemble(const Task& task) const = 0;
  /// The rough cost of a run's step, where that of a fixed step in lockstep is 1.
  virtual double step_cost() const = 0;

  /// The fewest runs that are solved at nearly full speed.
  virtual std::size_t least_batch() const { return backend.lanes; }

  Plan plan;
  Backend backend;
  std::unique_ptr<Kernel> start;  ///< Of `Plan::start_assignments`.
  Slot slot_count = 0;

 protected:
  Integrator(const Definition& model, Request request, StepTraits traits)
      : plan(model, std::move(request), traits) {}
};

}  // namespace epistep
