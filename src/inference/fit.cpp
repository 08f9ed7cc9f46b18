#include "epistep/fit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/reproduction.hpp"
#include "inference/derived.hpp"
#include "inference/diagnostics.hpp"
#include "inference/fit_table.hpp"
#include "inference/forecast.hpp"
#include "inference/mcmc/differential_evolution.hpp"
#include "inference/optimize/multistart.hpp"
#include "model/distributed_delays.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// The logarithm of R0 at a point of a fit; NaN where there is none.
class LogR0 {
 public:
  explicit LogR0(const Likelihood& likelihood)
      : likelihood_(likelihood),
        model_(with_stages_for(likelihood.model, likelihood.expected_values())),
        infection_(find_infection(model_.internals().definition)),
        reproduction_(model_, infection_) {}

  double operator()(const Coordinates& at) const {
    return std::log(reproduction_.r0_at(likelihood_.parameters(at)));
  }
  bool exists(const Coordinates& at) const {
    return std::isfinite((*this)(at)) &&
           lagged_removal(field_of(model_, likelihood_.parameters(at)), infection_) == nullptr;
  }

 private:
  const Likelihood& likelihood_;
  Model model_;
  Infection infection_;
  Reproduction reproduction_;
};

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
        remarks_(likelihood_.observations.remarks) {
    if (!options.run.columns.empty())
      throw InputError("a fit takes --observe in place of --columns");
    if (options.run.every && !options.forecast) throw InputError("--every applies to --forecast");
    rows_ = forecast_rows(likelihood_, remarks_);
    derived_ = read_derived(likelihood_, times_of(rows_).back());
  }

  std::vector<LocalOptimum> search(std::size_t shard, std::size_t shards) {
    return search_from_starts(likelihood_, {options_.starts, options_.seed, shard, shards},
                              [&] { likelihood_.share_done = 0.1; });
  }

  FitResult finish(std::vector<LocalOptimum> found) && {
    result_.notes = remarks_.notes;
    warn_of(remarks_.warnings);
    warn_of(likelihood_.predictor.warnings());
    likelihood_.share_done = 0.5;
    put_in_order(found);
    refine_from(best_of(likelihood_, found));
    std::optional<Profiles> profiles;
    if (options_.intervals) profiles = find_intervals();
    describe_optimum();
    if (!profiles) add_derived({}, {});
    if (profiles) add_intervals(*profiles);
    describe_search(found);
    warn_of(diagnose(likelihood_, optimum_.evaluation, profiles ? &*profiles : nullptr));
    add_bands(profiles ? &*profiles : nullptr);
    write_table(likelihood_, rows_, result_);
    result_.runs = likelihood_.predictor.runs();
    return std::move(result_);
  }

 private:
  void warn(const std::string& text) {
    if (std::ranges::count(result_.warnings, text) > 0) return;
    result_.warnings.push_back(text);
    if (options_.run.on_warning) options_.run.on_warning(text);
  }
  void warn_of(const std::vector<std::string>& texts) {
    for (const std::string& text : texts) warn(text);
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
      for (const DerivedQuantity& each : derived_) {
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
    for (const DerivedQuantity& each : derived_) {
      if (!each.value) continue;
      const std::size_t k = result_.derived.size();
      Estimate& estimate = result_.derived.emplace_back(
          Estimate{each.name, each.value(optimum_.evaluation.at), std::nan(""), std::nan("")});
      if (std::isnan(estimate.value))
        warn(fmt::format("'{}' has no value at the estimates", each.name));
      if (k >= scales.size() || std::isnan(estimate.value)) continue;
      estimate.lower = scales[k].value(ends[k][0], -1);
      estimate.upper = scales[k].value(ends[k][1], 1);
    }
  }

  void add_bands(const Profiles* profiles) {
    RandomEngine random(options_.seed);
    Draws draws;
    if (options_.forecast ||
        std::ranges::any_of(derived_, [](const DerivedQuantity& each) { return !each.value; })) {
      draws = sample_by_differential_evolution(
          likelihood_, optimum_.evaluation, random,
          [&](double share) { likelihood_.share_done = 0.7 + 0.3 * share; });
      if (has_rivals_) warn("the bands are about this optimum alone, and leave out the other");
    }
    if (const std::string doubt = doubt_of_bands(likelihood_, optimum_.evaluation, profiles, draws);
        !doubt.empty())
      warn(doubt);
    if (options_.forecast)
      result_.levels.assign(SeriesForecast::levels.begin(), SeriesForecast::levels.end());
    forecast(likelihood_, optimum_.evaluation, draws.points, random, rows_, remarks_);
    result_.curves = derived_curves(likelihood_, derived_, times_of(rows_), optimum_.evaluation,
                                    draws.points, remarks_);
    warn_of(remarks_.warnings);
  }

  void describe_optimum() {
    const Evaluation& evaluation = optimum_.evaluation;
    const double unknown = std::nan("");
    result_.converged = optimum_.converged;
    result_.log_likelihood = evaluation.value;
    result_.parameters = likelihood_.parameters(evaluation.at);
    for (const std::string& name : likelihood_.unknowns.names)
      result_.estimates.push_back({name, result_.parameters[name], unknown, unknown});
    std::size_t parameters = result_.estimates.size();
    for (std::size_t s = 0; s < likelihood_.series.size(); ++s) {
      const Observations::Series& series = likelihood_.observations.series[s];
      const ObservedSeries& line = *series.formula.series;
      FittedSeries fitted{{series.name, line.call.text}, std::string(line.call.distribution->name)};
      if (const std::string_view name = likelihood_.series[s].parameter(); !name.empty()) {
        fitted.spread = {std::string(name), std::exp(evaluation.nuisance[s]), unknown, unknown};
        ++parameters;
      }
      const std::vector<double> centres = likelihood_.describe(evaluation, s).centres;
      for (std::size_t k = 0; k < centres.size(); ++k)
        fitted.rss += std::pow(series.fitted[k].value - centres[k], 2);
      fitted.count = centres.size();
      fitted.is_counted = series.formula.is_counted;
      fitted.is_declared = !line.is_shorthand;
      fitted.is_difference = line.is_difference;
      result_.rss += fitted.rss;
      result_.series.push_back(std::move(fitted));
    }
    result_.aic = 2 * (static_cast<double>(parameters) - evaluation.value);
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
    if (!optimum_.converged) {
      warn(
          "the search did not converge, so these may not be the best estimates; give bounds or a "
          "better first guess, a tighter --tol, or fewer unknowns");
    } else if (count_as_high(found, optimum_.evaluation) <= 1 && found.size() > 1) {
      warn(
          fmt::format("at most one of {} starts led to this optimum, so there may be a better one; "
                      "give more --starts, or bounds",
                      found.size()));
    }
    for (const Evaluation& rival : rival_optima(likelihood_, found, optimum_.evaluation))
      warn_of_rival(rival);
    const Definition& definition = likelihood_.observed.definition();
    if (!definition.staged_delays.empty()) {
      for (const DelayAccuracy& each : delay_accuracies(
               definition,
               definition.initial_values(given_slots(definition, result_.parameters)))) {
        if (!each.warning().empty())
          warn("at the estimates, " + each.warning() +
               ", and a spread far from its first guess needs a fit from the estimates");
      }
    }
    for (const auto& [notice, text] : Likelihood::prediction(optimum_.evaluation).notices) {
      // The sensitivity equations add triggers of their own, so that notice may be spurious.
      if (notice != Notice::TriggerHolds) warn("in the fitted run, " + text);
    }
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
  Remarks remarks_;
  std::vector<SeriesForecast> rows_;
  std::vector<DerivedQuantity> derived_;
  bool has_rivals_ = false;
  Optimum optimum_;
  FitResult result_;
};

}  // namespace

FitResult fit(const Model& model, const Data& data, const FitOptions& options) {
  Fit work(model, data, options);
  std::vector<LocalOptimum> found = work.search(1, 1);
  return std::move(work).finish(std::move(found));
}

std::vector<LocalOptimum> search_starts(const Model& model, const Data& data,
                                        const FitOptions& options, std::size_t shard,
                                        std::size_t shards) {
  return Fit(model, data, options).search(shard, shards);
}

FitResult fit(const Model& model, const Data& data, const FitOptions& options,
              std::vector<LocalOptimum> found) {
  return Fit(model, data, options).finish(std::move(found));
}

const Estimate& FitResult::operator[](std::string_view name) const {
  std::vector<std::string> names;
  for (const std::vector<Estimate>* list : {&estimates, &derived}) {
    for (const Estimate& estimate : *list) {
      if (estimate.name == name) return estimate;
      names.push_back(estimate.name);
    }
  }
  throw InputError(fmt::format("'{}' was not estimated; {}", name, suggest_or_list(name, names)));
}

}  // namespace epistep
