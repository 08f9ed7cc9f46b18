#include "epistep/fit.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "inference/diagnostics.hpp"
#include "inference/filter/filter_fit.hpp"
#include "inference/fit_writer.hpp"
#include "inference/optimize/multistart.hpp"
#include "inference/posterior.hpp"
#include "inference/sample_diagnostics.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// A derived quantity on a scale for its profile: in standard errors near the estimate, and
/// logarithmic far from it.
struct ProfileScale {
  ProfileScale(const PointFunction& function, const Evaluation& optimum)
      : estimate(function(optimum.at)) {
    const std::vector<double> slopes = slopes_of(function, optimum.at);
    error = std::sqrt(dot(slopes, bounded_covariance(optimum.information).times(slopes)));
  }

  double position(double value) const {
    return error > 0 ? std::asinh((value - estimate) / error) : 0;
  }
  double value(const ProfileEnd& end, double side) const {
    return end.is_open ? side * HUGE_VAL : estimate + error * std::sinh(end.position);
  }

  double estimate;
  double error;
};

class Fit {
 public:
  Fit(const Model& model, const Data& data, const FitOptions& options)
      : options_(options),
        likelihood_(model, data, options),
        writer_(likelihood_),
        result_(writer_.result) {}

  /// A search by the adjoint is not shared out, and waits for `finish`.
  std::vector<LocalOptimum> search(std::size_t shard, std::size_t shards) {
    if (!likelihood_.unknowns.suit_trust_region() || searches_by_adjoint()) return {};
    return search_from_starts(likelihood_, {options_.starts, options_.seed, shard, shards},
                              [&] { likelihood_.share_done = 0.1; });
  }

  FitResult finish(std::vector<LocalOptimum> found) && {
    writer_.begin();
    likelihood_.unknowns.suit_trust_region() ? maximise_likelihood(std::move(found))
                                             : find_posterior_mode();
    if (draws_) result_.draws = draws_->table();
    if (draws_ && has_rivals_)
      warn("the bands are about this optimum alone, and leave out the other");
    writer_.add_rows(optimum_.evaluation, draws_ ? &*draws_ : nullptr, false);
    return std::move(result_);
  }

 private:
  static constexpr std::size_t chains = 2 * ChainGroup::chains;

  void warn(const std::string& text) { writer_.warn(text); }

  /// With more unknowns, L-BFGS on the adjoint's gradients is the cheaper, though it takes more
  /// steps.
  bool searches_by_adjoint() {
    if (likelihood_.unknowns.size() <= 20 || options_.starts <= 1) return false;
    if (!searching_) searching_.emplace(likelihood_, transitions() / 10);
    return searching_->has_adjoint();
  }

  /// One for each start, the best first. Those that led to no good optimum have no likelihood.
  std::vector<LocalOptimum> search_by_adjoint() {
    Posterior& posterior = searching_.value();
    posterior.search();
    std::vector<LocalOptimum> found;
    for (const Posterior::Optimum& optimum : posterior.optima()) {
      const Evaluation there =
          likelihood_.evaluate({likelihood_.point_at(optimum.values)}, false).front();
      found.insert(found.end(), optimum.starts, {0, there.value, there.at});
    }
    std::ranges::stable_sort(found, std::greater(), &LocalOptimum::log_likelihood);
    found.resize(options_.starts, {0, -HUGE_VAL, likelihood_.guess()});
    return found;
  }

  void maximise_likelihood(std::vector<LocalOptimum> found) {
    likelihood_.share_done = 0.5;
    if (searches_by_adjoint()) {
      found = search_by_adjoint();
      refine_from(found.front().coordinates);
    } else {
      put_in_order(found);
      refine_from(best_of(likelihood_, found));
    }
    std::optional<Profiles> profiles;
    if (options_.intervals) profiles = find_intervals();
    writer_.describe(optimum_.evaluation);
    if (!profiles) writer_.add_derived(optimum_.evaluation);
    if (profiles) add_intervals(*profiles);
    describe_search(found);
    const Profiles* const known = profiles ? &*profiles : nullptr;
    writer_.warn_of(diagnose(likelihood_, optimum_.evaluation, known));
    if (!writer_.needs_draws()) return;
    likelihood_.share_done = 0.7;
    Posterior posterior(likelihood_, transitions());
    posterior.start_from({likelihood_.values_at(optimum_.evaluation)});
    const std::string stuck =
        hardly_explored(likelihood_, optimum_.evaluation, known, draw_from(posterior));
    if (!stuck.empty())
      writer_.distrust_draws("cover little of the values that " + stuck + " may have");
  }

  void find_posterior_mode() {
    const bool takes_draws = options_.intervals || writer_.needs_draws();
    Posterior posterior(likelihood_, takes_draws ? transitions() : transitions() / 10);
    posterior.search();
    const std::vector<Posterior::Optimum> optima = posterior.optima();
    const auto evaluated = [&](const Posterior::Optimum& each) {
      return likelihood_.evaluate({likelihood_.point_at(each.values)}, false).front();
    };
    optimum_ = {evaluated(optima.front()), optima.front().converged};
    if (!optimum_.evaluation.is_valid())
      throw ComputationError("the model fails at the posterior's mode: " +
                             likelihood_.fault(optimum_.evaluation));
    writer_.describe(optimum_.evaluation);
    result_.is_bayesian = true;
    result_.notes.emplace_back(posterior_note(likelihood_.unknowns.have_priors()));
    result_.starts = options_.starts;
    result_.starts_at_best = optima.front().starts;
    judge_convergence();
    for (const Posterior::Optimum& rival : std::span(optima).subspan(1))
      warn_of_rival(evaluated(rival));
    writer_.warn_of_run(optimum_.evaluation);
    writer_.warn_of(diagnose_series(likelihood_, optimum_.evaluation));
    writer_.add_derived(optimum_.evaluation);
    if (!takes_draws) return;
    likelihood_.share_done = 0.3;
    const std::vector<Marginal> marginals = draw_from(posterior, optima.size());
    if (!options_.intervals) return;
    set_intervals(marginals, result_);
    writer_.add_derived_intervals(*draws_);
  }

  static double transitions() {
    return static_cast<double>(chains * (SamplerOptions().warmup + SamplerOptions().draws));
  }

  /// All chains start at the first of the `modes`.
  std::vector<Marginal> draw_from(const Posterior& posterior, std::size_t modes = 1) {
    const SamplerOptions options{.seed = options_.seed, .rhat = 1.03, .budget = 5};
    std::vector<ChainGroup> groups = posterior.sample({0, modes}, options);
    groups[1].group = 1;
    draws_.emplace(likelihood_.value_names(), groups, chains, options.draws);
    std::vector<Marginal> marginals = draws_->marginals(likelihood_.threads);
    writer_.distrust_draws(doubt_of_bands(marginals, *draws_, groups));
    return marginals;
  }

  void refine_from(const Coordinates& start) {
    optimum_ = refine(likelihood_, start);
    if (optimum_.evaluation.is_valid()) return;
    throw ComputationError("no start gives the data a likelihood; at the first guess, " +
                           likelihood_.fault(optimum_.evaluation));
  }

  void put_in_order(std::vector<LocalOptimum>& found) const {
    std::ranges::sort(found, {}, &LocalOptimum::start);
    bool is_whole = found.size() == options_.starts && !found.empty();
    for (std::size_t k = 0; k < found.size() && is_whole; ++k)
      is_whole = found[k].start == k && found[k].coordinates.size() == likelihood_.unknowns.size();
    if (!is_whole) throw InputError("the searches are not those of all shards of this fit");
  }

  Profiles find_intervals() {
    const LogR0 log_r0(likelihood_);
    for (int round = 0;; ++round) {
      const bool has_r0 = log_r0.exists(optimum_.evaluation.at);
      std::vector<ProfileScale> scales;
      std::vector<PointFunction> functions;
      for (const DerivedQuantity& each : writer_.derived()) {
        if (!each.value) continue;
        const ProfileScale scale = scales.emplace_back(each.value, optimum_.evaluation);
        functions.emplace_back(
            [&each, scale](const Coordinates& at) { return scale.position(each.value(at)); });
      }
      if (has_r0) functions.emplace_back(std::cref(log_r0));
      Profiles profiles = profile(likelihood_, optimum_.evaluation, functions);
      if (profiles.better && round < 5) {
        refine_from(*profiles.better);
        continue;
      }
      if (profiles.better) optimum_.converged = false;
      add_derived(scales, profiles.of_functions);
      if (!has_r0) return profiles;
      const auto& [low, high] = profiles.of_functions.back();
      result_.r0 = {"R0", std::exp(log_r0(optimum_.evaluation.at)),
                    low.is_open ? 0 : std::exp(low.position),
                    high.is_open ? HUGE_VAL : std::exp(high.position)};
      return profiles;
    }
  }

  void add_derived(const std::vector<ProfileScale>& scales,
                   const std::vector<Profiles::Ends>& ends) {
    writer_.add_derived(optimum_.evaluation);
    for (std::size_t k = 0; k < scales.size(); ++k) {
      Estimate& estimate = result_.derived[k];
      if (std::isnan(estimate.value)) continue;
      estimate.lower = scales[k].value(ends[k][0], -1);
      estimate.upper = scales[k].value(ends[k][1], 1);
    }
  }

  void add_intervals(const Profiles& profiles) {
    for (std::size_t j = 0; j < result_.estimates.size(); ++j) {
      const Transform& transform = likelihood_.transforms()[j];
      const auto& [low, high] = profiles.of_unknowns[j];
      result_.estimates[j].lower = low.is_open ? transform.lower : transform.value(low.position);
      result_.estimates[j].upper = high.is_open ? transform.upper : transform.value(high.position);
    }
    for (std::size_t s = 0; s < result_.series.size(); ++s) {
      if (!profiles.of_nuisance[s]) continue;
      const auto& [low, high] = *profiles.of_nuisance[s];
      result_.series[s].spread->lower = low.is_open ? 0 : std::exp(low.position);
      result_.series[s].spread->upper = high.is_open ? HUGE_VAL : std::exp(high.position);
    }
  }

  void describe_search(const std::vector<LocalOptimum>& found) {
    result_.starts = found.size();
    result_.starts_at_best = std::max<std::size_t>(1, count_at_optimum(found, optimum_.evaluation));
    for (const std::size_t j : likelihood_.predictor.differenced())
      result_.differenced.push_back(likelihood_.unknowns.names[j]);
    if (judge_convergence() && count_as_high(found, optimum_.evaluation) <= 1 && found.size() > 1) {
      warn(
          fmt::format("at most one of {} starts led to this optimum, so there may be a better one; "
                      "give more --starts, or bounds",
                      found.size()));
    }
    for (const Evaluation& rival : rival_optima(likelihood_, found, optimum_.evaluation))
      warn_of_rival(rival);
    writer_.warn_of_run(optimum_.evaluation);
  }

  bool judge_convergence() {
    if (!optimum_.converged)
      warn(
          "the search did not converge, so these may not be the best estimates; give bounds or a "
          "better first guess, a tighter --tol, or fewer unknowns");
    return result_.converged = optimum_.converged;
  }

  void warn_of_rival(const Evaluation& rival) {
    const Coordinates& at = optimum_.evaluation.at;
    std::vector<std::string> theirs;
    std::vector<std::string> ours;
    for (std::size_t j = 0; j < at.size() && theirs.size() < 6; ++j) {
      if (std::abs(rival.at[j] - at[j]) < 0.05) continue;
      theirs.push_back(fmt::format("{} = {}", likelihood_.unknowns.names[j],
                                   short_text(likelihood_.transforms()[j].value(rival.at[j]))));
      ours.push_back(short_text(result_.estimates[j].value));
    }
    const double loss = optimum_.evaluation.value - rival.value;
    warn(fmt::format(
        "there is another optimum: {} fits {} {}{}; the intervals may leave it out, so choose "
        "between them with bounds",
        join(theirs), loss < 0.05 ? "as well as" : "nearly as well as", join(ours),
        loss < 0.05 ? "" : fmt::format(", with a log-likelihood that is lower by {:.2f}", loss)));
    has_rivals_ = true;
  }

  const FitOptions& options_;
  Likelihood likelihood_;
  FitWriter writer_;
  FitResult& result_;
  Optimum optimum_;
  std::optional<Draws> draws_;
  bool has_rivals_ = false;
  std::optional<Posterior> searching_;  ///< For a search by the adjoint.
};

}  // namespace

FitResult fit(const Model& model, const Data& data, const FitOptions& options) {
  if (is_stochastic(options)) return FilterFit(model, data, options).fit();
  Fit work(model, data, options);
  std::vector<LocalOptimum> found = work.search(1, 1);
  return std::move(work).finish(std::move(found));
}

std::vector<LocalOptimum> search_starts(const Model& model, const Data& data,
                                        const FitOptions& options, std::size_t shard,
                                        std::size_t shards) {
  if (is_stochastic(options)) return FilterFit(model, data, options).search(shard, shards);
  return Fit(model, data, options).search(shard, shards);
}

FitResult fit(const Model& model, const Data& data, const FitOptions& options,
              std::vector<LocalOptimum> found) {
  if (is_stochastic(options)) return FilterFit(model, data, options).finish(std::move(found));
  return Fit(model, data, options).finish(std::move(found));
}

const Estimate& FitResult::operator[](std::string_view name) const {
  return estimate_named(name, estimates, derived);
}

std::vector<double> hub_levels() {
  std::vector<double> levels{0.01, 0.025};
  for (int twentieths = 1; twentieths < 20; ++twentieths) levels.push_back(twentieths / 20.0);
  levels.insert(levels.end(), {0.975, 0.99});
  return levels;
}

}  // namespace epistep
