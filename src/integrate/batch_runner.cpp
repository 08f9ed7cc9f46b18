#include "integrate/batch_runner.hpp"

#include <algorithm>

namespace epistep {

BatchRunner::BatchRunner(const Model& model, Request request, const Task& task,
                         std::function<void(Ensemble&)> set_up)
    : integrator_(Integrator::of(model, std::move(request))),
      ensembles_([this, &task, set_up = std::move(set_up)] {
        std::unique_ptr<Ensemble> ensemble = integrator_->ensemble(task);
        set_up(*ensemble);
        return ensemble;
      }) {}

void BatchRunner::solve(std::size_t first, std::size_t count, const Client& client) const {
  if (count == 0) return;
  ensembles_.use([&](Ensemble& ensemble) {
    for (std::size_t done = 0; done < count; done += lanes()) {
      const Batch batch{ensemble, first + done, std::min(lanes(), count - done)};
      if (client.give_values) client.give_values(batch);
      ensemble.solve(batch.count);
      client.take_results(batch);
    }
  });
}

void BatchRunner::solve(Threads& threads, std::size_t count, const Client& client) const {
  threads.for_each((count + lanes() - 1) / lanes(), [&](std::size_t batch) {
    const std::size_t first = batch * lanes();
    solve(first, std::min(lanes(), count - first), client);
  });
}

}  // namespace epistep
