// The `backtest` command. The fit at an origin gets a table and a model that end there, so nothing
// later can reach it.
#include <fmt/format.h>

#include <map>
#include <mutex>
#include <numeric>
#include <ranges>

#include "inference/scoring/no_change.hpp"
#include "inference/scoring/scores.hpp"
#include "inference/series_draws.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr double most_origins = 1e4;

Data rows_known_by(const Data& data, const std::vector<double>& known_at, double origin) {
  Data known{data.name, {}, {}, data.time_column};
  for (const Data::Column& each : data.columns)
    known.columns.push_back({each.name, each.kind, {}, {}, each.holds_weeks, each.holds_months});
  for (std::size_t row = 0; row < data.lines.size(); ++row) {
    if (!(known_at[row] <= origin)) continue;
    known.lines.push_back(data.lines[row]);
    for (std::size_t c = 0; c < data.columns.size(); ++c) {
      known.columns[c].text.push_back(data.columns[c].text[row]);
      known.columns[c].values.push_back(data.columns[c].values[row]);
    }
  }
  return known;
}

class Backtest {
 public:
  Backtest(const Model& model, const Data& data, const BacktestOptions& options)
      : model_(model),
        data_(data),
        options_(options),
        fit_(options.sample.fit),
        whole_(model, data, fit_, Estimated::Knots),
        known_at_(read_times(model.internals().definition, data, remarks_)) {
    check_options();
    for (const Observations::Series& series : whole_.observations.series) {
      const SeriesPaths& paths = truth_.emplace_back(paths_of(series, series.times.all));
      for (std::size_t k = 0; k < paths.ends.size(); ++k) {
        double& known = known_at_[series.times.all[k].row];
        known = std::max(known, paths.ends[k]);
      }
      const double rows = period_of(paths) / paths.spacing;
      if (!(rows > 0.9 && std::abs(rows - std::round(rows)) < 0.01 * rows))
        throw InputError(
            fmt::format("--sum-over must be a whole multiple of the spacing of '{}', which is {}",
                        series.name, short_text(paths.spacing)));
      ahead_ = std::max(ahead_, 4 * period_of(paths));
      shortest_ = std::min(shortest_, period_of(paths));
      slack_ = std::max(slack_, series.times.resolution);
    }
    ahead_ = fit_.forecast.value_or(ahead_);
    if (!(ahead_ > 0.88 * shortest_))
      throw InputError(
          fmt::format("--forecast must reach one horizon, which is +{}", short_text(shortest_)));
    for (const double origin : options.origins) check_origin(origin);
    model_at(std::ranges::min(options.origins));
  }

  std::vector<Refit> refit(std::size_t shard, std::size_t shards) {
    const std::vector<std::size_t> own = share_of(options_.origins.size(), shard, shards);
    std::vector<Refit> all(own.size());
    std::vector<double> shares(own.size());
    std::mutex mutex;
    Threads& threads = whole_.threads;
    // The latest take longest, so they start first.
    const auto work = [&](std::size_t turn) {
      const std::size_t k = own.size() - 1 - turn;
      SampleOptions each = options_.sample;
      each.fit.threads = std::max<std::size_t>(threads.count() / own.size(), 1);
      each.fit.run.on_warning = {};
      if (fit_.run.progress)
        each.fit.run.progress = [&, k](double share) {
          const std::scoped_lock lock(mutex);
          shares[k] = share;
          fit_.run.progress(std::reduce(shares.begin(), shares.end()) /
                            static_cast<double>(own.size()));
        };
      all[k] = refit_at(options_.origins[own[k]], each);
    };
    threads.in_order(own.size(), work, [](std::size_t) {});
    return all;
  }

  BacktestResult finish(std::vector<Refit> refits) && {
    std::ranges::sort(refits, {}, &Refit::origin);
    if (!std::ranges::equal(refits, options_.origins, {}, &Refit::origin))
      throw InputError("the fits are not those of all shards of this back-test");
    BacktestResult result;
    result.calendar = model_.calendar();
    for (Refit& each : refits)
      std::ranges::move(std::exchange(each.forecasts, {}), std::back_inserter(result.forecasts));
    result.origins = std::move(refits);
    for (const SeriesPaths& paths : truth_) {
      const Periods periods = periods_of(paths);
      const std::string target = periods.forecast(-HUGE_VAL, 0, {}).target;
      std::vector<Forecast*> own;
      for (Forecast& each : result.forecasts) {
        if (each.target == target && each.labels == paths.labels) own.push_back(&each);
      }
      if (!own.empty()) result.observed.push_back(periods.observe(own));
    }
    if (std::ranges::none_of(result.forecasts,
                             [](const Forecast& each) { return each.observed.has_value(); })) {
      const std::string& failure = result.origins.front().failure;
      throw ComputationError(
          failure.empty()
              ? "no forecast falls on rows of the data that have values; they must be evenly spaced"
              : "no origin gives a forecast; at the first, " + failure);
    }
    remark_on_fits(result.origins);
    remark_on_foresight();
    pass_on_warnings(result.origins);
    result.warnings = std::move(remarks_.warnings);
    result.notes = std::move(remarks_.notes);
    add_scores(result);
    if (fit_.run.on_warning) std::ranges::for_each(result.warnings, fit_.run.on_warning);
    return result;
  }

 private:
  std::string moment(double time) const {
    const std::optional<Calendar> calendar = model_.calendar();
    return calendar ? calendar->date(time) : "t = " + short_text(time);
  }

  double period_of(const SeriesPaths& paths) const { return fit_.sum_over.value_or(paths.spacing); }
  Periods periods_of(const SeriesPaths& paths) const {
    const std::optional<Calendar> calendar = model_.calendar();
    const double length = period_of(paths);
    return {paths, length, calendar && std::abs(length * calendar->days_per_unit - 7) < 0.1};
  }

  void check_options() const {
    const std::vector<double>& origins = options_.origins;
    if (origins.empty() || static_cast<double>(origins.size()) > most_origins)
      throw InputError("give from 1 to 10000 origins, as in --origins 2020-09-05:2020-11-28:7");
    if (std::ranges::adjacent_find(origins, std::greater_equal()) != origins.end())
      throw InputError("--origins must rise");
    if (fit_.forecast && !fit_.forecast_is_ahead)
      throw InputError(fmt::format("--forecast counts from each origin, so write \"+{}\"",
                                   short_text(std::abs(*fit_.forecast))));
    if (fit_.run.every || !fit_.derive.empty() || options_.sample.prior_only)
      throw InputError(
          "a back-test takes no --every, --derive or --prior-only; --sum-over sets the length of a "
          "horizon");
    std::vector<std::string> tabled;
    for (const TimeSeries& each : model_.internals().definition.series) {
      if (!each.walk) tabled.push_back(each.name);
    }
    for (const std::string& name : options_.known) {
      if (std::ranges::count(tabled, name) == 0)
        throw InputError(
            fmt::format("--known: '{}' is no series from a table; {}", name,
                        tabled.empty() ? "the model has none" : suggest_or_list(name, tabled)));
    }
  }

  void check_origin(double origin) const {
    double first = -HUGE_VAL;
    double last = -HUGE_VAL;
    for (const SeriesPaths& paths : truth_) {
      if (paths.labels.empty() || first == -HUGE_VAL)
        first = std::max(first, paths.ends.at(std::min<std::size_t>(1, paths.ends.size() - 1)));
      last = std::max(last, paths.ends.at(std::max<std::size_t>(paths.observed.size(), 1) - 1));
    }
    if (!(origin + slack_ >= first && origin + slack_ < last))
      throw InputError(fmt::format(
          "--origins: {} needs rows before and after it; take origins from {} to before {}",
          moment(origin), moment(first), moment(last)));
  }

  Model model_at(double origin) const {
    const Definition& definition = model_.internals().definition;
    if (std::ranges::all_of(definition.series,
                            [](const TimeSeries& each) { return each.walk.has_value(); }))
      return model_;
    Source source = *definition.source;
    source.origin = origin;
    source.known_series = options_.known;
    return defined_again(model_, std::move(source));
  }

  Refit refit_at(double origin, SampleOptions options) const {
    options.fit.forecast = origin + ahead_ + 0.12 * shortest_;
    options.fit.forecast_is_ahead = false;
    options.fit.sum_over.reset();
    // The same draws for each origin would give all forecasts the same Monte Carlo error.
    options.fit.seed += std::bit_cast<std::uint64_t>(origin) % 1'000'003;
    Refit result{origin};
    SampleResult sampled;
    try {
      sampled = sample(model_at(origin), rows_known_by(data_, known_at_, origin + slack_), options);
    } catch (const ComputationError& error) {
      result.failure = error.what();
    } catch (const InputError& error) {
      throw InputError(fmt::format("at the origin {}: {}", moment(origin), error.what()));
    }
    result.converged = sampled.converged;
    result.warnings = sampled.warnings;
    for (const FittedSeries& series : sampled.fit.series) {
      const Periods periods = periods_of(series.paths);
      const auto later = std::ranges::upper_bound(series.paths.ends, origin + slack_);
      if (later == series.paths.ends.begin()) continue;
      for (int horizon = 1; horizon * periods.length <= ahead_ + periods.slack; ++horizon) {
        Forecast own = periods.forecast(later[-1], horizon, levels_to_score(fit_));
        if (own.quantiles.empty()) continue;
        own.samples = {};
        own.baseline = no_change_quantiles(periods, own);
        result.forecasts.push_back(std::move(own));
      }
    }
    return result;
  }

  void remark_on_fits(const std::vector<Refit>& refits) {
    for (const std::string& text : whole_.observations.remarks.notes) remarks_.note(text);
    for (const std::string& text : whole_.observations.remarks.warnings) remarks_.warn(text);
    std::vector<std::string> failed;
    std::vector<std::string> doubtful;
    std::string failure;
    for (const Refit& each : refits) {
      if (!each.converged)
        (each.failure.empty() ? doubtful : failed).push_back(moment(each.origin));
      if (failure.empty()) failure = each.failure;
    }
    if (!failed.empty())
      remarks_.warn(
          fmt::format("the scores leave out the fits at {}, which failed; in the first, {}",
                      some_of(failed), failure));
    if (!doubtful.empty())
      remarks_.warn(
          fmt::format("the chains did not converge at {}, and are scored as they are; the "
                      "report has the warnings of each origin",
                      some_of(doubtful)));
  }

  /// Warnings that differ only in their numbers are given once, as at the last origin.
  void pass_on_warnings(const std::vector<Refit>& refits) {
    std::map<std::string, std::pair<std::vector<std::string>, std::string>> by_kind;
    for (const Refit& each : refits) {
      for (const std::string& text : each.warnings) {
        if (!each.converged || std::ranges::count(remarks_.warnings, text) > 0) continue;
        std::string kind = text;
        std::erase_if(kind, [](char c) {
          return std::string_view("0123456789.+-").find(c) != std::string_view::npos;
        });
        auto& [origins, last] = by_kind[kind];
        origins.push_back(moment(each.origin));
        last = text;
      }
    }
    for (const auto& [origins, text] : std::views::values(by_kind)) {
      const std::size_t others = origins.size() - 1;
      remarks_.warn(fmt::format("in the fit at {}{}, {}", origins.back(),
                                others == 0 ? "" : fmt::format(" and {} before it", others), text));
    }
  }

  /// What the model knows of times after an origin.
  void remark_on_foresight() {
    const Definition& model = model_.internals().written();
    const double first = options_.origins.front();
    for (const TimeSeries& each : model.series) {
      if (each.walk || each.times.back() <= first) continue;
      std::ranges::count(options_.known, each.name) > 0
          ? remarks_.warn(
                fmt::format("the forecasts use the values of '{}' after their origins, as "
                            "--known says; the scores are too good unless those were known then",
                            each.name))
          : remarks_.note(
                fmt::format("after each origin, '{0}' keeps its last value; if it is known "
                            "in advance, give --known {0}",
                            each.name));
    }
    const std::vector<double> values =
        model.initial_values(given_slots(model, fit_.run.parameters));
    for (const Event& each : model.events) {
      if (each.triggered || each.period) continue;
      const double time =
          Tape(model.graph, each.moment).result([&](Slot slot) { return values[slot]; });
      if (time > first && time < options_.origins.back() + ahead_)
        remarks_.warn(
            fmt::format("forecasts from before {} foresee the event {}; the scores are too "
                        "good unless it was known then",
                        moment(time), model.label(each)));
    }
  }

  const Model& model_;
  const Data& data_;
  const BacktestOptions& options_;
  const FitOptions& fit_;
  FitProblem whole_;
  Remarks remarks_;
  std::vector<double> known_at_;  ///< For each row of the data.
  std::vector<SeriesPaths> truth_;
  double ahead_ = 0;
  double shortest_ = HUGE_VAL;  ///< Of the periods.
  double slack_ = 0;
};

}  // namespace

std::vector<double> read_origins(const Model& model, const std::string& text) {
  const std::vector<std::string> range = split_list(text, ':');
  std::vector<double> origins;
  if (range.size() == 1) {
    for (const std::string& each : split_list(text))
      origins.push_back(model.read_time(each, "--origins"));
    return origins;
  }
  if (range.size() != 3)
    throw InputError(
        fmt::format("--origins {}: write FIRST:LAST:DT, such as 2020-09-05:2020-11-28:7", text));
  const double first = model.read_time(range[0], "--origins");
  const double step = read_number(range[2], "--origins");
  const double count =
      std::floor((model.read_time(range[1], "--origins") - first) / step + 1e-9) + 1;
  if (!(step > 0 && count >= 1 && count <= most_origins))
    throw InputError(
        fmt::format("--origins {}: it must rise, through at most 10000 origins", text));
  for (int k = 0; k < static_cast<int>(count); ++k) origins.push_back(first + k * step);
  return origins;
}

BacktestResult backtest(const Model& model, const Data& data, const BacktestOptions& options) {
  Backtest work(model, data, options);
  std::vector<Refit> refits = work.refit(1, 1);
  return std::move(work).finish(std::move(refits));
}

std::vector<Refit> refit_origins(const Model& model, const Data& data,
                                 const BacktestOptions& options, std::size_t shard,
                                 std::size_t shards) {
  return Backtest(model, data, options).refit(shard, shards);
}

BacktestResult backtest(const Model& model, const Data& data, const BacktestOptions& options,
                        std::vector<Refit> refits) {
  return Backtest(model, data, options).finish(std::move(refits));
}

}  // namespace epistep
