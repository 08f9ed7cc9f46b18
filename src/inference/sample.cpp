#include "epistep/sample.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "fields/options.hpp"
#include "inference/joint_prior.hpp"
#include "inference/sample_diagnostics.hpp"
#include "inference/sampled_model.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

std::size_t checked_chain_length(const SampleOptions& options) {
  if (options.chains < fewest_chains || options.chains > 4096)
    throw InputError(fmt::format("--chains must be from {} to 4096", fewest_chains));
  const std::size_t fewest_draws = fewest_draws_of_chain * options.chains;
  if (options.draws < fewest_draws || options.draws > 10'000'000)
    throw InputError(fmt::format("--draws must be from {}, which is {} for each chain, to 1e7",
                                 fewest_draws, fewest_draws_of_chain));
  if (options.warmup < shortest_warmup || options.warmup > 1'000'000)
    throw InputError(fmt::format("--warmup must be from {} to 1e6", shortest_warmup));
  return (options.draws + options.chains - 1) / options.chains;
}

class Sample {
 public:
  Sample(const Model& model, const Data& data, const SampleOptions& options)
      : options_(options),
        length_(checked_chain_length(options)),
        sampled_(SampledModel::of(model, data, options.fit)),
        problem_(sampled_->problem()),
        writer_(sampled_->writer()),
        guess_(sampled_->guess()),
        prior_(problem_, {guess_}) {
    const double chains = std::max(options.chains, ChainGroup::chains);
    if (chains * static_cast<double>(length_ * prior_.size()) > 1e8)
      throw InputError(
          fmt::format("{} draws of {} unknowns{} are more than 1e8 numbers; take fewer --draws",
                      options.draws, prior_.size(),
                      options.chains < ChainGroup::chains ? ", as eight chains always run," : ""));
    for (std::size_t j = 0; j < prior_.size(); ++j) {
      if (prior_.is_flat(j)) without_priors_.push_back(problem_.value_names()[j]);
    }
    if (options.prior_only && !without_priors_.empty())
      throw InputError(fmt::format(
          "--prior-only needs a prior for each unknown, and there is none for {}; write one as in "
          "'parameter beta = 0.3 ~ lognormal(-1, 1)', and an 'observe' line for any noise",
          some_of(without_priors_)));
  }

  std::vector<ChainGroup> run(std::size_t shard, std::size_t shards) {
    const std::vector<std::size_t> groups =
        share_of((options_.chains + ChainGroup::chains - 1) / ChainGroup::chains, shard, shards);
    if (groups.empty() || options_.prior_only) return {};
    const SamplerOptions usual;
    return sampled_->run_chains(
        groups, options_.chains,
        {.draws = length_,
         .warmup = options_.warmup,
         .seed = options_.fit.seed,
         .budget = usual.budget * static_cast<double>(length_ + options_.warmup) /
                   static_cast<double>(usual.draws + usual.warmup)});
  }

  SampleResult finish(std::vector<ChainGroup> groups) && {
    writer_.begin();
    problem_.share_done = 0.95;
    std::ranges::sort(groups, {}, &ChainGroup::group);
    const Draws draws = options_.prior_only
                            ? Draws(problem_.value_names(), prior_points(options_.chains * length_),
                                    options_.chains)
                            : Draws(problem_.value_names(), groups, options_.chains, length_);
    result_.estimates = draws.marginals(problem_.threads);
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
    add_fit(draws, options_.prior_only ? std::vector<ChainGroup>() : groups);
    return std::move(result_);
  }

 private:
  std::vector<SampledModel::Values> prior_points(std::size_t count) const {
    RandomEngine random(options_.fit.seed);
    std::vector<SampledModel::Values> points;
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
    const std::vector<SampledModel::Values> points = prior_points(2000);
    std::vector<std::string> unchanged;
    for (std::size_t j = 0; j < prior_.size() && !points.empty(); ++j) {
      if (prior_.is_flat(j) || problem_.unknowns.knots[j] > 0) continue;
      result_.prior_draws.names.push_back(draws.names[j]);
      std::vector<double>& column = result_.prior_draws.columns.emplace_back();
      for (const SampledModel::Values& each : points) column.push_back(each[j]);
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
    for (std::size_t j = 0; j < problem_.unknowns.size(); ++j) {
      const Transform& range = problem_.unknowns.transforms[j];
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

  void add_fit(const Draws& draws, const std::vector<ChainGroup>& groups) {
    SampledModel::Values medians;
    for (const Marginal& each : result_.estimates) medians.push_back(each.median);
    sampled_->describe(medians, draws, groups, result_.converged);
    FitResult& fit = writer_.result;
    fit.converged = result_.converged;
    fit.is_bayesian = true;
    set_intervals(result_.estimates, fit);
    for (const DerivedQuantity& each : writer_.derived()) {
      if (!each.value) continue;
      result_.derived_draws.names.push_back(each.name);
      const Marginal& marginal = result_.derived.emplace_back(draws.summarise(
          each.name, result_.derived_draws.columns.emplace_back(writer_.values_over(each, draws))));
      fit.derived.push_back({each.name, marginal.median, marginal.lower, marginal.upper});
    }
    result_.warnings = fit.warnings;
    result_.notes = fit.notes;
    result_.fit = std::move(fit);
  }

  const SampleOptions& options_;
  std::size_t length_;  ///< Of each chain.
  std::unique_ptr<SampledModel> sampled_;
  FitProblem& problem_;
  ResultWriter& writer_;
  SampledModel::Values guess_;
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
  const std::unique_ptr<SampledModel> sampled = SampledModel::of(model, data, options);
  const FitProblem& problem = sampled->problem();
  if (static_cast<double>(draws.rows()) * static_cast<double>(problem.observations.value_count()) >
      5e8)
    throw InputError("the pointwise log-likelihoods would take more than 4 GB; take fewer --draws");
  std::vector<SampledModel::Values> points(draws.rows());
  for (const std::string& name : problem.value_names()) {
    const std::vector<double>& column = draws[name];
    for (std::size_t draw = 0; draw < points.size(); ++draw)
      points[draw].push_back(column.at(draw));
  }
  std::vector<PointwiseLikelihood> all;
  for (const Observations::Series& series : problem.observations.series) {
    PointwiseLikelihood& own = all.emplace_back(PointwiseLikelihood{series.name});
    for (const ObservationRow& row : series.fitted) {
      own.time.push_back(row.time);
      own.observed.push_back(row.value);
    }
    own.log_likelihood.resize(draws.rows() * series.fitted.size(), std::nan(""));
  }
  sampled->add_pointwise(points, all);
  return all;
}

}  // namespace epistep
