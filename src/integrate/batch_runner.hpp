// Solves any number of runs, an ensemble's worth at a time. Single runs, sweeps and fits all go
// through it. No result depends on which runs share an ensemble, or on the number of threads.
#pragma once

#include <functional>
#include <memory>

#include "integrate/ensemble.hpp"
#include "support/pool.hpp"
#include "support/threads.hpp"

namespace epistep {

class BatchRunner {
 public:
  /// Its lanes hold `count` of the caller's runs, from number `first` on.
  struct Batch {
    Ensemble& ensemble;
    std::size_t first;
    std::size_t count;
  };
  struct Client {
    /// Writes the values of the varied slots. May be empty.
    std::function<void(const Batch&)> give_values;
    std::function<void(const Batch&)> take_results;
  };

  /// `set_up` is called once for each new ensemble, to choose its rows and its progress. The task
  /// must outlive the runner. Throws InputError.
  BatchRunner(const Model& model, Request request, const Task& task,
              std::function<void(Ensemble&)> set_up);

  const Integrator& integrator() const { return *integrator_; }
  const Plan& plan() const { return integrator_->plan; }
  std::size_t lanes() const { return integrator_->backend.lanes; }

  /// The runs from `first` on, in order and on this thread. Several threads may call it at once.
  void solve(std::size_t first, std::size_t count, const Client& client) const;
  /// The runs from 0 on, in any order.
  void solve(Threads& threads, std::size_t count, const Client& client) const;

 private:
  std::shared_ptr<const Integrator> integrator_;
  Pool<Ensemble> ensembles_;
};

}  // namespace epistep
