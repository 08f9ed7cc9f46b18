#include "epistep/sample.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "inference/diagnostics.hpp"
#include "inference/fit_writer.hpp"
#include "inference/optimize/multistart.hpp"
#include "inference/posterior.hpp"
#include "inference/sample_diagnostics.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

std::size_t checked_chain_length(const SampleOptions& options) {
  if (options.chains < 2 || options.chains > 4096)
    throw InputError("--chains must be from 2 to 4096");
  if (options.draws < 8 * options.chains || options.draws > 10'000'000)
    throw InputError(fmt::format("--draws must be from {}, which is 8 for each chain, to 1e7",
                                 8 * options.chains));
  if (options.warmup < 20 || options.warmup > 1'000'000)
    throw InputError("--warmup must be from 20 to 1e6");
  return (options.draws + options.chains - 1) / options.chains;
}

class Sample {
 public:
  Sample(const Model& model, const Data& data, const SampleOptions& options)
      : options_(options),
        length_(checked_chain_length(options)),
        likelihood_(model, data, options.fit),
        writer_(likelihood_),
        guess_(likelihood_.guessed_values()),
        prior_(likelihood_, {guess_}) {
    const double chains = std::max(options.chains, ChainGroup::chains);
    if (chains * static_cast<double>(length_ * prior_.size()) > 1e8)
      throw InputError(
          fmt::format("{} draws of {} unknowns are more than 1e8 numbers; take fewer --draws",
                      options.draws, prior_.size()));
    for (std::size_t j = 0; j < prior_.size(); ++j) {
      if (prior_.is_flat(j)) without_priors_.push_back(likelihood_.value_names()[j]);
    }
    if (options.prior_only && !without_priors_.empty())
      throw InputError(fmt::format(
          "--prior-only needs a prior for each unknown, and there is none for {}; write one as in "
          "'parameter beta = 0.3 ~ lognormal(-1, 1)', and an 'observe' line for any noise",
          some_of(without_priors_)));
  }

  std::vector<ChainGroup> run(std::size_t shard, std::size_t shards) {
    if (shard < 1 || shard > shards)
      throw InputError(fmt::format("there is no shard {} of {}; they count from 1", shard, shards));
    std::vector<std::size_t> groups;
    for (std::size_t g = shard - 1; g * ChainGroup::chains < options_.chains; g += shards)
      groups.push_back(g);
    if (groups.empty() || options_.prior_only) return {};
    Posterior posterior(likelihood_,
                        static_cast<double>(options_.chains * (options_.warmup + length_)));
    likelihood_.unknowns.suit_trust_region() ? posterior.start_from(maximum_likelihood())
                                             : posterior.search();
    likelihood_.share_done = 0.1;
    const SamplerOptions usual;
    return posterior.sample(
        groups, {.draws = length_,
                 .warmup = options_.warmup,
                 .seed = options_.fit.seed,
                 .budget = usual.budget * static_cast<double>(length_ + options_.warmup) /
                           static_cast<double>(usual.draws + usual.warmup)});
  }

  SampleResult finish(std::vector<ChainGroup> groups) && {
    writer_.begin();
    likelihood_.share_done = 0.95;
    std::ranges::sort(groups, {}, &ChainGroup::group);
    const Draws draws = options_.prior_only
                            ? Draws(likelihood_.value_names(),
                                    prior_points(options_.chains * length_), options_.chains)
                            : Draws(likelihood_.value_names(), groups, options_.chains, length_);
    result_.estimates = draws.marginals(likelihood_.threads);
    result_.chains = draws.chains;
    result_.draws = draws.table();
    result_.log_densities = draws.log_densities;
    result_.diverging = draws.divergences;
    result_.divergences =
        static_cast<std::size_t>(std::reduce(draws.divergences.begin(), draws.divergences.end()));
    describe_chains(groups);
    const std::vector<std::string> doubts = doubts_of_sample(result_, draws, groups);
    result_.converged = doubts.empty() || options_.prior_only;
    if (!options_.prior_only) {
      writer_.warn_of(doubts);
      compare_with_priors(draws);
      check_bounds(draws);
    }
    add_fit(draws);
    return std::move(result_);
  }

 private:
  std::vector<Posterior::Values> maximum_likelihood() {
    const std::vector<LocalOptimum> found =
        search_from_starts(likelihood_, {options_.fit.starts, options_.fit.seed});
    const Evaluation best = refine(likelihood_, best_of(likelihood_, found)).evaluation;
    if (!best.is_valid())
      throw ComputationError("no start gives the data a likelihood; at the first guess, " +
                             likelihood_.fault(best));
    std::vector<Posterior::Values> optima{likelihood_.values_at(best)};
    for (const Evaluation& rival : rival_optima(likelihood_, found, best, std::log(100)))
      optima.push_back(likelihood_.values_at(rival));
    return optima;
  }

  std::vector<Posterior::Values> prior_points(std::size_t count) const {
    RandomEngine random(options_.fit.seed);
    std::vector<Posterior::Values> points;
    while (points.size() < count) {
      if (!points.emplace_back(prior_.draw(random, guess_)).empty()) continue;
      if (!options_.prior_only) return {};
      throw ComputationError(
          "next to no draw from the priors is valid and within its bounds; check their arguments");
    }
    return points;
  }

  void describe_chains(const std::vector<ChainGroup>& groups) {
    std::vector<std::string>& notes = writer_.result.notes;
    if (!without_priors_.empty())
      notes.push_back(
          fmt::format("there is no prior for {}; a positive unknown is then uniform on a "
                      "logarithmic scale, and any "
                      "other is uniform",
                      some_of(without_priors_)));
    for (const ChainGroup& group : groups) {
      result_.thinning = std::max(result_.thinning, group.thinning);
      result_.gradients += group.gradients;
      if (group.step == 0) continue;
      result_.step = std::max(result_.step.value_or(0), group.step);
      result_.step_error = std::max(result_.step_error.value_or(0), group.step_error);
    }
    if (const std::string note = gradient_note(groups); !note.empty()) notes.push_back(note);
  }

  void compare_with_priors(const Draws& draws) {
    const std::vector<Posterior::Values> points = prior_points(2000);
    std::vector<std::string> unchanged;
    for (std::size_t j = 0; j < prior_.size() && !points.empty(); ++j) {
      if (prior_.is_flat(j) || likelihood_.unknowns.knots[j] > 0) continue;
      result_.prior_draws.names.push_back(draws.names[j]);
      std::vector<double>& column = result_.prior_draws.columns.emplace_back();
      for (const Posterior::Values& each : points) column.push_back(each[j]);
      // Equal distributions give up to 0.05 by chance, and a shift by a fifth of an sd gives 0.08.
      if (kolmogorov_distance(column, draws.columns[j]) < 0.065)
        unchanged.push_back(draws.names[j]);
    }
    if (unchanged.empty()) return;
    writer_.warn(
        fmt::format("the posterior of {} only repeats its prior, so what depends on it is an "
                    "assumption; make sure "
                    "that the prior is well founded, or observe a series that bears on it",
                    some_of(unchanged)));
  }

  /// Draws that lie against a bound thin out from it as an exponential distribution does, whose
  /// median is 0.69 standard deviations away; a half-normal's is 1.1. A bound of 0 is natural.
  void check_bounds(const Draws& draws) {
    for (std::size_t j = 0; j < likelihood_.unknowns.size(); ++j) {
      const Transform& range = likelihood_.unknowns.transforms[j];
      const Marginal& marginal = result_.estimates[j];
      for (const double bound : {range.lower, range.upper}) {
        if (bound == 0 || !(std::abs(marginal.median - bound) < 0.9 * marginal.sd)) continue;
        writer_.warn(fmt::format(
            "the posterior of {} piles up at its bound of {}, so the data ask for values "
            "beyond it; widen its prior or bounds, unless those are impossible",
            draws.names[j], short_text(bound)));
      }
    }
  }

  /// The medians need not be a valid point themselves.
  Evaluation central_point(const Draws& draws) {
    Posterior::Values medians;
    for (const Marginal& each : result_.estimates) medians.push_back(each.median);
    Evaluation at = likelihood_.evaluate({likelihood_.point_at(medians)}, false).front();
    for (std::size_t draw = 0; !Likelihood::prediction(at).failure.empty(); ++draw) {
      if (draw == std::min<std::size_t>(draws.size(), 100))
        throw ComputationError("the model fails at the draws: " + likelihood_.fault(at));
      at = likelihood_.evaluate({likelihood_.point_at(draws.point(draw))}, false).front();
    }
    return at;
  }

  void add_fit(const Draws& draws) {
    const Evaluation at = central_point(draws);
    FitResult& fit = writer_.result;
    writer_.describe(at);
    fit.converged = result_.converged;
    fit.is_bayesian = true;
    set_intervals(result_.estimates, fit);
    if (!options_.prior_only) writer_.warn_of_run(at);
    if (result_.converged && !options_.prior_only)
      writer_.warn_of(diagnose_series(likelihood_, at));
    for (const DerivedQuantity& each : writer_.derived()) {
      if (!each.value) continue;
      result_.derived_draws.names.push_back(each.name);
      const Marginal& marginal = result_.derived.emplace_back(draws.summarise(
          each.name, result_.derived_draws.columns.emplace_back(writer_.values_over(each, draws))));
      fit.derived.push_back({each.name, marginal.median, marginal.lower, marginal.upper});
    }
    writer_.add_rows(at, &draws, true);
    result_.warnings = fit.warnings;
    result_.notes = fit.notes;
    result_.fit = std::move(fit);
  }

  const SampleOptions& options_;
  std::size_t length_;  ///< Of each chain.
  Likelihood likelihood_;
  FitWriter writer_;
  Posterior::Values guess_;
  JointPrior prior_;
  std::vector<std::string> without_priors_;
  SampleResult result_;
};

}  // namespace

SampleResult sample(const Model& model, const Data& data, const SampleOptions& options) {
  Sample work(model, data, options);
  std::vector<ChainGroup> groups = work.run(1, 1);
  return std::move(work).finish(std::move(groups));
}

std::vector<ChainGroup> sample_chains(const Model& model, const Data& data,
                                      const SampleOptions& options, std::size_t shard,
                                      std::size_t shards) {
  return Sample(model, data, options).run(shard, shards);
}

SampleResult sample(const Model& model, const Data& data, const SampleOptions& options,
                    std::vector<ChainGroup> groups) {
  return Sample(model, data, options).finish(std::move(groups));
}

const Marginal& SampleResult::operator[](std::string_view name) const {
  return estimate_named(name, estimates, derived);
}

std::vector<PointwiseLikelihood> pointwise_likelihood(const Model& model, const Data& data,
                                                      const FitOptions& options,
                                                      const Table& draws) {
  Likelihood likelihood(model, data, options);
  if (static_cast<double>(draws.rows()) *
          static_cast<double>(likelihood.observations.value_count()) >
      5e8)
    throw InputError("the pointwise log-likelihoods would take more than 4 GB; take fewer --draws");
  std::vector<const std::vector<double>*> columns;
  for (const std::string& name : likelihood.value_names()) columns.push_back(&draws[name]);
  std::vector<PointwiseLikelihood> all;
  for (const Observations::Series& series : likelihood.observations.series) {
    PointwiseLikelihood& own = all.emplace_back(PointwiseLikelihood{series.name});
    for (const ObservationRow& row : series.fitted) {
      own.time.push_back(row.time);
      own.observed.push_back(row.value);
    }
    own.log_likelihood.resize(draws.rows() * series.fitted.size(), std::nan(""));
  }
  constexpr std::size_t together = 256;
  for (std::size_t first = 0; first < draws.rows(); first += together) {
    std::vector<ParameterPoint> points;
    for (std::size_t draw = first; draw < std::min(first + together, draws.rows()); ++draw) {
      std::vector<double> values;
      for (const std::vector<double>* column : columns) values.push_back(column->at(draw));
      points.push_back(likelihood.point_at(values));
    }
    likelihood.share_done = static_cast<double>(first) / static_cast<double>(draws.rows());
    const std::vector<Evaluation> evaluations = likelihood.evaluate(points, false);
    likelihood.threads.for_each(points.size(), [&](std::size_t k) {
      for (std::size_t s = 0;
           s < all.size() && Likelihood::prediction(evaluations[k]).failure.empty(); ++s)
        std::ranges::copy(likelihood.describe(evaluations[k], s).log_densities,
                          &all[s].log_likelihood[(first + k) * all[s].time.size()]);
    });
  }
  return all;
}

}  // namespace epistep
