// The `likelihood` command.
#include "epistep/likelihood.hpp"

#include <fmt/format.h>

#include "inference/filter/filter_writer.hpp"
#include "inference/fit_writer.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

LikelihoodResult result_of(FitResult fit, double standard_error) {
  fit.converged = true;
  return {fit.log_likelihood, standard_error, fit.warnings, fit.notes, std::move(fit)};
}

const FitOptions& estimating_nothing(const FitOptions& options) {
  if (!options.estimate.empty() || !options.fix.empty())
    throw InputError("'likelihood' estimates nothing; give values with --set, or use 'fit'");
  return options;  // NOLINT(bugprone-return-const-ref-from-parameter): no caller gives a temporary.
}

LikelihoodResult exact_likelihood(const Model& model, const Data& data,
                                  const LikelihoodOptions& options) {
  if (options.runs > 0)
    throw InputError("--runs needs a stochastic method; add --method binomial or gillespie");
  Likelihood likelihood(model, data, estimating_nothing(options.fit), Estimated::Nothing);
  const Definition& definition = likelihood.observed.definition();
  check_initial_values(definition, definition.initial_values(likelihood.expected_values().given));
  FitWriter writer(likelihood);
  writer.begin();
  const Evaluation at = likelihood.evaluate({{}}, false).front();
  if (!at.is_valid())
    throw ComputationError("the data have no likelihood: " + likelihood.fault(at));
  writer.describe(at);
  writer.warn_of_run(at);
  writer.add_derived(at);
  if (!likelihood.value_names().empty())
    writer.result.notes.emplace_back("the spread of --noise is that of the highest likelihood");
  if (definition.has_walk())
    writer.result.notes.emplace_back(
        "a walk keeps the values in the model; a stochastic method averages over its steps");
  // Each draw gets its own noise.
  const Draws same(likelihood.value_names(), {4000, likelihood.values_at(at)}, 1);
  writer.add_rows(at, writer.needs_draws() ? &same : nullptr, false);
  return result_of(std::move(writer.result), 0);
}

class FilteredLikelihood {
 public:
  FilteredLikelihood(const Model& model, const Data& data, const LikelihoodOptions& options)
      : runs_(options.runs > 0 ? options.runs : FilterLikelihood::usual_runs),
        likelihood_(model, data, estimating_nothing(options.fit), Estimated::Nothing),
        writer_(likelihood_) {
    if (!likelihood_.value_names().empty())
      throw InputError(fmt::format(
          "a filter needs a value for the {}; give --noise poisson, or write a line such as "
          "'observe cases ~ negbin(I, size)' with a parameter for it",
          likelihood_.value_names().front()));
    const std::size_t most =
        std::min<std::size_t>(1'000'000, 100'000'000 / likelihood_.observations.value_count());
    if (runs_ > most)
      throw InputError(fmt::format("--runs must be at most {} for these data", most));
  }

  std::vector<FilterRun> run(std::size_t shard, std::size_t shards) {
    const std::vector<std::size_t> own = share_of(runs_, shard, shards);
    if (own.empty()) return {};
    return writer_.final_runs({}, own);
  }

  LikelihoodResult finish(std::vector<FilterRun> runs) && {
    std::ranges::sort(runs, {}, &FilterRun::run);
    const std::size_t values = likelihood_.observations.value_count();
    bool is_whole = runs.size() == runs_;
    for (std::size_t k = 0; k < runs.size(); ++k)
      is_whole &= runs[k].run == k && runs[k].conditional.size() == values &&
                  runs[k].effective_particles.size() == values && runs[k].particles <= 10'000'000;
    if (!is_whole) throw InputError("the filters are not those of all shards of this likelihood");
    writer_.begin();
    writer_.describe({}, std::move(runs));
    writer_.add_derived({});
    writer_.add_rows({}, nullptr);
    const double error = writer_.summary().standard_error;
    if (runs_ == 1)
      writer_.result.notes.emplace_back("one filter gives no standard error; take more --runs");
    return result_of(std::move(writer_.result), error);
  }

 private:
  std::size_t runs_;
  FilterLikelihood likelihood_;
  FilterWriter writer_;
};

}  // namespace

LikelihoodResult likelihood(const Model& model, const Data& data,
                            const LikelihoodOptions& options) {
  if (!is_stochastic(options.fit)) return exact_likelihood(model, data, options);
  FilteredLikelihood work(model, data, options);
  std::vector<FilterRun> runs = work.run(1, 1);
  return std::move(work).finish(std::move(runs));
}

std::vector<FilterRun> filter_runs(const Model& model, const Data& data,
                                   const LikelihoodOptions& options, std::size_t shard,
                                   std::size_t shards) {
  if (!is_stochastic(options.fit)) return {};
  return FilteredLikelihood(model, data, options).run(shard, shards);
}

LikelihoodResult likelihood(const Model& model, const Data& data, const LikelihoodOptions& options,
                            std::vector<FilterRun> runs) {
  if (!is_stochastic(options.fit)) return exact_likelihood(model, data, options);
  return FilteredLikelihood(model, data, options).finish(std::move(runs));
}

}  // namespace epistep
