#include "integrate/integrator.hpp"

#include <algorithm>
#include <cmath>

#include "integrate/adaptive/integrator.hpp"
#include "integrate/fixed/integrator.hpp"
#include "integrate/stochastic/integrator.hpp"
#include "model/internals.hpp"
#include "support/fork.hpp"

namespace epistep {
namespace {

std::shared_ptr<const Integrator> make_integrator(const Definition& model, const Request& request,
                                                  bool adapts) {
  if (choose_scheme(request.solver).is_stochastic)
    return std::make_shared<const StochasticIntegrator>(model, request);
  if (adapts) return std::make_shared<const AdaptiveIntegrator>(model, request);
  return std::make_shared<const FixedIntegrator>(model, request);
}

}  // namespace

std::shared_ptr<const Integrator> Integrator::of(const Model& model, Request request) {
  constexpr std::size_t most_kept = 16;
  const bool adapts = is_adaptive(choose_scheme(request.solver), request.solver);
  // The length of a fixed step is the task's, and the number of steps matters only roughly.
  if (request.solver.step) request.solver.step = 1;
  request.total_steps = std::exp2(std::round(std::log2(std::max(request.total_steps, 1.0))));

  const Model::Internals& internals = model.internals();
  const ForkSafeLock lock(internals.compiled_mutex);
  for (const auto& known : internals.compiled) {
    if (known->plan.request == request) return known;
  }
  auto made = make_integrator(internals.definition, request, adapts);
  if (internals.compiled.size() >= most_kept) internals.compiled.clear();
  return internals.compiled.emplace_back(std::move(made));
}

}  // namespace epistep
