#include "inference/sampled_model.hpp"

#include "inference/diagnostics.hpp"
#include "inference/filter/filter_writer.hpp"
#include "inference/filter/particle_mcmc.hpp"
#include "inference/fit_writer.hpp"
#include "inference/optimize/multistart.hpp"
#include "inference/posterior.hpp"

namespace epistep {
namespace {

class DeterministicModel final : public SampledModel {
 public:
  DeterministicModel(const Model& model, const Data& data, const FitOptions& options)
      : likelihood_(model, data, options), writer_(likelihood_) {}

  FitProblem& problem() override { return likelihood_; }
  ResultWriter& writer() override { return writer_; }
  Values guess() override { return likelihood_.guessed_values(); }

  std::vector<ChainGroup> run_chains(const std::vector<std::size_t>& groups, std::size_t chains,
                                     SamplerOptions options) override {
    Posterior posterior(likelihood_,
                        static_cast<double>(chains * (options.warmup + options.draws)));
    likelihood_.unknowns.suit_trust_region() ? posterior.start_from(maximum_likelihood())
                                             : posterior.search();
    likelihood_.share_done = 0.1;
    return posterior.sample(groups, options);
  }

  void describe(const Values& medians, const Draws& draws, const std::vector<ChainGroup>& groups,
                bool converged) override {
    const Evaluation at = central_point(medians, draws);
    writer_.describe(at);
    if (!groups.empty()) writer_.warn_of_run(at);
    if (!groups.empty() && converged)
      writer_.warn_of(diagnose_series(likelihood_, closest_to_data(at, draws)));
    writer_.add_rows(at, &draws, true);
  }

  void add_pointwise(const std::vector<Values>& points,
                     std::vector<PointwiseLikelihood>& all) override {
    constexpr std::size_t together = 256;
    for (std::size_t first = 0; first < points.size(); first += together) {
      std::vector<ParameterPoint> some;
      for (std::size_t k = first; k < std::min(first + together, points.size()); ++k)
        some.push_back(likelihood_.point_at(points[k]));
      likelihood_.share_done = static_cast<double>(first) / static_cast<double>(points.size());
      const std::vector<Evaluation> evaluations = likelihood_.evaluate(some, false);
      likelihood_.threads.for_each(some.size(), [&](std::size_t k) {
        for (std::size_t s = 0;
             s < all.size() && Likelihood::prediction(evaluations[k]).failure.empty(); ++s)
          std::ranges::copy(likelihood_.describe(evaluations[k], s).log_densities,
                            &all[s].log_likelihood[(first + k) * all[s].time.size()]);
      });
    }
  }

 private:
  std::vector<Values> maximum_likelihood() {
    const std::vector<LocalOptimum> found =
        search_from_starts(likelihood_, {likelihood_.options.starts, likelihood_.options.seed});
    const Evaluation best = refine(likelihood_, best_of(likelihood_, found)).evaluation;
    if (!best.is_valid())
      throw ComputationError("no start gives the data a likelihood; at the first guess, " +
                             likelihood_.fault(best));
    std::vector<Values> optima{likelihood_.values_at(best)};
    for (const Evaluation& rival : rival_optima(likelihood_, found, best, std::log(100)))
      optima.push_back(likelihood_.values_at(rival));
    return optima;
  }

  /// The medians need not be a valid point themselves.
  Evaluation central_point(const Values& medians, const Draws& draws) {
    Evaluation at = likelihood_.evaluate({likelihood_.point_at(medians)}, false).front();
    for (std::size_t draw = 0; !Likelihood::prediction(at).failure.empty(); ++draw) {
      if (draw == std::min<std::size_t>(draws.size(), 100))
        throw ComputationError("the model fails at the draws: " + likelihood_.fault(at));
      at = likelihood_.evaluate({likelihood_.point_at(draws.point(draw))}, false).front();
    }
    return at;
  }

  /// With many unknowns, the run at their medians may miss the data by far more than any draw's.
  Evaluation closest_to_data(const Evaluation& centre, const Draws& draws) {
    constexpr std::size_t tried = 32;
    std::vector<ParameterPoint> points;
    for (std::size_t k = 0; k < tried; ++k)
      points.push_back(likelihood_.point_at(draws.point(k * draws.size() / tried)));
    std::vector<Evaluation> all = likelihood_.evaluate(points, false);
    std::erase_if(all, [](const Evaluation& each) { return !each.is_valid(); });
    all.push_back(centre);
    std::vector<double> totals(all.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
      for (std::size_t s = 0; s < likelihood_.series.size(); ++s) {
        for (const double each : likelihood_.describe(all[k], s).log_densities) totals[k] += each;
      }
    }
    // The centre stands unless most draws fit better.
    const auto better = std::ranges::count_if(totals, [&](double x) { return x > totals.back(); });
    return 2 * better > std::ssize(all) ? all[std::ranges::max_element(totals) - totals.begin()]
                                        : centre;
  }

  Likelihood likelihood_;
  FitWriter writer_;
};

class StochasticModel final : public SampledModel {
 public:
  StochasticModel(const Model& model, const Data& data, const FitOptions& options)
      : likelihood_(model, data, options, Estimated::Parameters), writer_(likelihood_) {}

  FitProblem& problem() override { return likelihood_; }
  ResultWriter& writer() override { return writer_; }
  Values guess() override { return likelihood_.guess(); }

  std::vector<ChainGroup> run_chains(const std::vector<std::size_t>& groups, std::size_t chains,
                                     SamplerOptions options) override {
    ParticleMcmc sampler(likelihood_, guess());
    sampler.search();
    // Those who ask for it expect minutes.
    options.budget *= 15;
    return sampler.sample(groups, chains, options);
  }

  void describe(const Values& medians, const Draws& draws, const std::vector<ChainGroup>& groups,
                bool /*converged*/) override {
    groups.empty() ? writer_.describe_priors(medians) : writer_.describe(medians);
    writer_.describe_chains(groups);
    writer_.add_rows(medians, &draws);
  }

  /// Each is given the values before it.
  void add_pointwise(const std::vector<Values>& points,
                     std::vector<PointwiseLikelihood>& all) override {
    if (points.empty()) return;
    const std::size_t particles = likelihood_
                                      .choose_particles(points.front(), {0.2, 200, 50'000, 2},
                                                        likelihood_.number("pointwise", 0))
                                      .particles;
    likelihood_.in_parallel(points.size(), [&](std::size_t k) {
      const FilterRun run = likelihood_.final_run(points[k], particles, k);
      auto next = run.conditional.begin();
      for (PointwiseLikelihood& series : all) {
        std::copy_n(next, series.time.size(), &series.log_likelihood[k * series.time.size()]);
        next += std::ssize(series.time);
      }
    });
  }

 private:
  FilterLikelihood likelihood_;
  FilterWriter writer_;
};

}  // namespace

std::unique_ptr<SampledModel> SampledModel::of(const Model& model, const Data& data,
                                               const FitOptions& options) {
  if (is_stochastic(options)) return std::make_unique<StochasticModel>(model, data, options);
  return std::make_unique<DeterministicModel>(model, data, options);
}

}  // namespace epistep
