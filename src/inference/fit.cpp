#include "epistep/fit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/reproduction.hpp"
#include "inference/diagnostics.hpp"
#include "inference/forecast.hpp"
#include "inference/optimize/multistart.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// The logarithm of R0 at a point of a fit; NaN where there is none.
class LogR0 {
 public:
  explicit LogR0(const Likelihood& likelihood)
      : likelihood_(likelihood),
        infection_(find_infection(likelihood.model.internals().definition)),
        reproduction_(likelihood.model, infection_) {}

  double operator()(const Coordinates& at) const {
    return std::log(reproduction_.r0_at(likelihood_.parameters(at)));
  }
  bool exists(const Coordinates& at) const {
    return std::isfinite((*this)(at)) &&
           lagged_removal(field_of(likelihood_.model, likelihood_.parameters(at)), infection_) ==
               nullptr;
  }

 private:
  const Likelihood& likelihood_;
  Infection infection_;
  Reproduction reproduction_;
};

class Fit {
 public:
  Fit(const Model& model, const Data& data, const FitOptions& options)
      : options_(options),
        likelihood_(model, data, options),
        times_(likelihood_.observations.times.all) {
    result_.data_rows = times_.size();

    if (!options.run.columns.empty())
      throw InputError("a fit takes --observe in place of --columns");
    if (options.run.every && !options.forecast) throw InputError("--every applies to --forecast");
    if (!options.forecast) return;
    const double until = *options.forecast + (options.forecast_is_ahead ? times_.back().time : 0);
    for (const ObservationTime& each :
         likelihood_.observations.times.continued(until, options.run.every))
      times_.push_back(each);
  }

  std::vector<LocalOptimum> search(std::size_t shard, std::size_t shards) {
    return search_from_starts(likelihood_, {options_.starts, options_.seed, shard, shards},
                              [&] { likelihood_.share_done = 0.1; });
  }

  FitResult finish(std::vector<LocalOptimum> found) && {
    result_.notes = likelihood_.observations.times.notes;
    warn_of(likelihood_.observations.times.warnings);
    warn_of(likelihood_.predictor.warnings());
    likelihood_.share_done = 0.5;
    put_in_order(found);
    refine_from(best_of(likelihood_, found));
    std::optional<Profiles> profiles;
    if (options_.intervals) profiles = find_intervals();
    describe_optimum();
    if (profiles) add_intervals(*profiles);
    describe_search(found);
    warn_of(diagnose(likelihood_, optimum_.evaluation, profiles ? &*profiles : nullptr));
    if (options_.forecast) {
      const Forecast bands = forecast(likelihood_, optimum_.evaluation, times_);
      result_.levels.assign(Forecast::levels.begin(), Forecast::levels.end());
      warn_of(bands.warnings);
      write_table(bands.fitted.values, bands.quantiles);
    } else {
      write_table(Likelihood::prediction(optimum_.evaluation).values, {});
    }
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
      Profiles profiles =
          profile(likelihood_, optimum_.evaluation,
                  has_r0 ? std::function<double(const Coordinates&)>(std::cref(log_r0)) : nullptr);
      if (profiles.better && round < 5) {
        refine_from(*profiles.better);
        continue;
      }
      if (profiles.better) optimum_.converged = false;
      if (!has_r0) return profiles;
      const auto& [low, high] = *profiles.of_function;
      result_.r0 = {"R0", std::exp(log_r0(optimum_.evaluation.at)),
                    low.is_open ? 0 : std::exp(low.position),
                    high.is_open ? HUGE_VAL : std::exp(high.position)};
      return profiles;
    }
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
    for (std::size_t s = 0; s < options_.observe.size(); ++s) {
      const Observations::Series& series = likelihood_.observations.series[s];
      FittedSeries fitted{{series.column, options_.observe[s].expression},
                          options_.noise[s % options_.noise.size()]};
      if (const std::string_view name = series.noise.parameter(); !name.empty()) {
        fitted.spread = {std::string(name), std::exp(evaluation.nuisance[s]), unknown, unknown};
        ++parameters;
      }
      const std::vector<double> means = likelihood_.means(Likelihood::prediction(evaluation), s);
      for (std::size_t k = 0; k < means.size(); ++k)
        fitted.rss += std::pow(series.noise.observed[k] - means[k], 2);
      fitted.count = means.size();
      fitted.is_counted = likelihood_.observations.expressions[s].reading != Reading::Prevalence;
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
    } else if (result_.starts_at_best == 1 && found.size() > 1) {
      warn(
          fmt::format("at most one of {} starts led to this optimum, so there may be a better one; "
                      "give more --starts, or bounds",
                      found.size()));
    }
    for (const auto& [notice, text] : Likelihood::prediction(optimum_.evaluation).notices) {
      // The sensitivity equations add triggers of their own, so that notice may be spurious.
      if (notice != Notice::TriggerHolds) warn("in the fitted run, " + text);
    }
  }

  void write_table(const std::vector<double>& fitted,
                   const std::vector<std::vector<double>>& quantiles) {
    Table& table = result_.table = {{"time"}, {{}}, likelihood_.model.calendar()};
    for (const ObservationTime& each : times_) table.columns[0].push_back(each.time);
    for (std::size_t s = 0; s < result_.series.size(); ++s) {
      const Observations::Series& series = likelihood_.observations.series[s];
      std::vector<double> observed(times_.size(), std::nan(""));
      for (std::size_t k = 0; k < series.times.size(); ++k)
        observed[series.times[k]] = series.noise.observed[k];
      table.names.push_back(series.column);
      table.columns.push_back(std::move(observed));
      const auto add = [&](const std::string& suffix, const std::vector<double>& values) {
        const auto own = std::span(values).subspan(s * times_.size(), times_.size());
        table.names.push_back(series.column + suffix);
        std::vector<double>& column = table.columns.emplace_back(own.begin(), own.end());
        const ObservationTimes& axis = likelihood_.observations.times;
        if (result_.series[s].is_counted && times_[0].end <= axis.from + axis.resolution)
          column[0] = std::nan("");
      };
      add("_fitted", fitted);
      for (std::size_t k = 0; k < quantiles.size(); ++k)
        add("_q" + exact_text(result_.levels[k]), quantiles[k]);
    }
  }

  const FitOptions& options_;
  Likelihood likelihood_;
  std::vector<ObservationTime> times_;  ///< With those of the forecast.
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
  for (const Estimate& estimate : estimates) {
    if (estimate.name == name) return estimate;
    names.push_back(estimate.name);
  }
  throw InputError(fmt::format("'{}' was not estimated; {}", name, suggest_or_list(name, names)));
}

}  // namespace epistep
