#include "report/fit_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/text.hpp"
#include "inference/optimize/multistart.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// An interval's ends are found to about four digits of its width.
std::string limit_text(double value) {
  return std::isinf(value) ? "no limit" : std::isnan(value) ? "" : fmt::format("{:.5g}", value);
}

std::string_view noise_words(const std::string& noise) {
  return noise == "negbin"    ? "negative binomial"
         : noise == "poisson" ? "Poisson"
         : noise == "normal"  ? "normal"
                              : "log-normal";
}

bool is_knot(const FitResult& result, std::size_t estimate) {
  return estimate < result.estimates.size() && estimate + result.knots >= result.estimates.size();
}

std::string knots_line(const FitResult& result) {
  if (result.knots == 0) return "";
  return fmt::format(
      "The values of walks, from {} to {}, are left out here; the report shows them.\n",
      result.estimates[result.estimates.size() - result.knots].name, result.estimates.back().name);
}

std::string iterated_filtering_line(const FitResult& result) {
  const FilterSummary& filter = result.filter.value();
  const std::size_t groups = (result.starts + starts_in_a_group - 1) / starts_in_a_group;
  std::vector<std::string> sizes;
  for (const auto& [name, sd] : filter.perturbations)
    sizes.push_back(fmt::format("{:.2g} for {}", sd, name));
  return fmt::format(
      "{}.\nIterated filtering took {} iterations, with up to {} particles. Its perturbations "
      "cooled by a factor of {:.3f} in each, from 1 to {}.",
      groups == 1 ? ""
                  : fmt::format("; {} of {} groups of starts reached this optimum",
                                result.starts_at_best, groups),
      filter.iterations, filter.search_particles, filter.cooling, some_of(sizes));
}

/// The derived curves and the forecast.
std::string curves_and_forecast(const FitResult& result) {
  std::string text;
  for (const DerivedCurve& curve : result.curves) {
    const double time = result.table.columns[0][result.data_rows - 1];
    const auto k =
        static_cast<std::size_t>(std::ranges::lower_bound(curve.time, time) - curve.time.begin());
    text +=
        fmt::format("{} at the last row of the data is {:.4g}, with 95 % from {:.4g} to {:.4g}.\n",
                    curve.name, curve.value[k], curve.lower[k], curve.upper[k]);
  }
  for (std::size_t s = 0; s < result.series.size() && has_forecast(result); ++s)
    text += fmt::format("\nForecast of {}:\n{}",
                        observed_name(result.series[s], result.series[s].column),
                        aligned(forecast_table(result, s)));
  return text;
}

}  // namespace

TextTable marginal_table(const SampleResult& result, bool with_knots) {
  TextTable table{{"", "mean", "sd", "2.5 %", "median", "97.5 %", "bulk ESS", "tail ESS", "R-hat"}};
  const auto add = [&](const Marginal& each) {
    std::vector<std::string>& row = table.rows.emplace_back(1, each.name);
    const auto cell = [&](double value, fmt::format_string<double&> form) {
      row.push_back(std::isnan(value) ? "" : fmt::format(form, value));
    };
    for (const double value : {each.mean, each.sd, each.lower, each.median, each.upper})
      std::abs(value) >= 1e4 && std::abs(value) < 1e9 ? cell(value, "{:.0f}")
                                                      : cell(value, "{:.4g}");
    for (const double size : {each.ess_bulk, each.ess_tail}) cell(size, "{:.0f}");
    cell(each.rhat, "{:.3f}");
  };
  for (std::size_t j = 0; j < result.estimates.size(); ++j) {
    if (with_knots || !is_knot(result.fit, j)) add(result.estimates[j]);
  }
  std::ranges::for_each(result.derived, add);
  return table;
}

std::string chains_line(const SampleResult& result) {
  const std::optional<FilterSummary>& filter = result.fit.filter;
  if (filter && filter->chain_particles > 0)
    return fmt::format(
        "{}: {} draws from {} chains of particle MCMC, with {} particles. {:.0f} % of proposals "
        "were accepted{}.",
        result.converged ? "Converged" : "Did not converge", result.draws.rows(), result.chains,
        filter->chain_particles, 100 * filter->acceptance,
        result.thinning > 1 ? fmt::format(", and one draw in {} was kept", result.thinning) : "");
  if (result.gradients == 0)
    return fmt::format("{} independent draws from the priors.", result.draws.rows());
  return fmt::format(
      "{}: {} draws from {} chains, with {} divergent transition{}.{}",
      result.converged ? "Converged" : "Did not converge", result.draws.rows(), result.chains,
      result.divergences == 0 ? "no" : std::to_string(result.divergences),
      result.divergences > 1 ? "s" : "",
      result.step ? fmt::format(" Steps of {:.3g} make an error of {:.1g} in the log-likelihood.",
                                *result.step, result.step_error.value_or(0))
                  : "");
}

TextTable estimate_table(const FitResult& result, bool with_knots) {
  const bool has_intervals = !std::isnan(result.estimates.front().lower);
  TextTable table{{"", result.is_bayesian ? "mode" : "estimate", "95 % from", "to"}};
  const auto add = [&](const std::string& name, const Estimate& estimate) {
    table.rows.push_back(
        {name, short_text(estimate.value), limit_text(estimate.lower), limit_text(estimate.upper)});
    table.rows.back().resize(table.header.size());
  };
  if (!has_intervals) table.header.resize(2);
  for (std::size_t j = 0; j < result.estimates.size(); ++j) {
    if (with_knots || !is_knot(result, j)) add(result.estimates[j].name, result.estimates[j]);
  }
  for (const FittedSeries& series : result.series) {
    if (series.spread) add(series.spread->name + " of " + series.column, *series.spread);
  }
  if (result.r0) add("R0", *result.r0);
  for (const Estimate& estimate : result.derived) add(estimate.name, estimate);
  return table;
}

std::string observed_name(const FittedSeries& series, const std::string& name) {
  return series.is_difference ? "diff(" + name + ")" : name;
}

std::vector<std::string> series_lines(const FitResult& result) {
  const auto stem = [](const FittedSeries& series) { return bare_name(series.column); };
  std::vector<std::string> lines;
  for (auto first = result.series.begin(); first != result.series.end();) {
    std::size_t count = first->count;
    auto end = first + 1;
    for (; end != result.series.end() && end->is_declared && end->expression == first->expression &&
           stem(*end) == stem(*first);
         ++end)
      count += end->count;
    const std::string what =
        first->is_declared
            ? fmt::format("{} ~ {}",
                          observed_name(*first, end - first > 1 ? stem(*first) : first->column),
                          first->expression)
            : fmt::format("{} = {}, with {} noise", first->column, first->expression,
                          noise_words(first->noise));
    lines.push_back(fmt::format("{}: {} value{}{}.", what, count, count == 1 ? "" : "s",
                                end - first > 1 ? fmt::format(" in {} strata", end - first) : ""));
    first = end;
  }
  return lines;
}

std::string search_line(const FitResult& result) {
  std::string text = result.converged ? "Converged" : "Did not converge";
  if (result.filter) return text + iterated_filtering_line(result);
  if (result.starts > 1)
    text += fmt::format("; {} of {} starts led here", result.starts_at_best, result.starts);
  if (!result.differenced.empty())
    text += "; the gradient by " + join(result.differenced) + " is from differences";
  return text + ".";
}

std::span<const std::vector<double>> series_columns(const FitResult& result, std::size_t series) {
  const std::size_t width = 2 + result.levels.size();
  return std::span(result.table.columns).subspan(1 + series * width, width);
}

TextTable forecast_table(const FitResult& result, std::size_t series) {
  const std::optional<Calendar>& calendar = result.table.calendar;
  TextTable table{{"time"}};
  if (calendar) table.header.emplace_back("date");
  // Of very many levels, the usual ones will do for reading.
  std::vector<std::size_t> shown;
  for (std::size_t k = 0; k < result.levels.size(); ++k) {
    const double level = result.levels[k];
    if (result.levels == hub_levels() &&
        std::ranges::count(std::array{0.025, 0.25, 0.5, 0.75, 0.975}, level) == 0)
      continue;
    shown.push_back(k);
    table.header.push_back(level == 0.5 ? "median" : short_text(100 * level) + " %");
  }
  for (std::size_t row = result.data_rows; row < result.table.rows(); ++row) {
    const double time = result.table.columns[0][row];
    if (std::isnan(series_columns(result, series)[1][row])) continue;
    std::vector<std::string>& cells = table.rows.emplace_back(1, short_text(time));
    if (calendar) cells.push_back(calendar->date(time));
    for (const std::size_t k : shown) {
      const double value = series_columns(result, series)[2 + k][row];
      cells.push_back(std::abs(value) >= 1000 ? cell_text(std::round(value))
                                              : fmt::format("{:.3g}", value));
    }
  }
  return table;
}

std::string likelihood_line(const FitResult& result) {
  if (!result.filter) return fmt::format("Log-likelihood {:.4f}", result.log_likelihood);
  const std::size_t runs = result.filter->log_likelihoods.size();
  return fmt::format(
      "Log-likelihood {:.3f} ({})", result.log_likelihood,
      runs == 1 ? fmt::format("one filter of {} particles", result.filter->particles)
                : fmt::format("standard error {:.2g}, from {} filters of {} particles",
                              result.filter->standard_error, runs, result.filter->particles));
}

std::string likelihood_text(const LikelihoodResult& result) {
  const FitResult& fit = result.fit;
  std::string text =
      fmt::format("{}\n\n{}.\n", join(series_lines(fit), "\n"), likelihood_line(fit));
  if (fit.filter) {
    const std::vector<double>& sizes = fit.filter->effective_particles;
    const auto least = std::ranges::min_element(sizes);
    text += fmt::format("The effective number of particles is lowest at t = {}, with {:.0f}.\n",
                        short_text(fit.filter->time[least - sizes.begin()]), *least);
  }
  for (const FittedSeries& series : fit.series) {
    if (series.spread)
      text += fmt::format("The {} of {} is {}.\n", series.spread->name, series.column,
                          short_text(series.spread->value));
  }
  for (const Estimate& each : fit.derived)
    text += fmt::format("{} is {}.\n", each.name, short_text(each.value));
  return text + curves_and_forecast(fit);
}

std::string fit_text(const FitResult& result) {
  return fmt::format("{}\n\n{}{}\n{}, AIC {:.2f}{}.\n{}\n{}", join(series_lines(result), "\n"),
                     aligned(estimate_table(result, false)), knots_line(result),
                     likelihood_line(result), result.aic,
                     result.filter ? "" : ", sum of squares " + short_text(result.rss),
                     search_line(result), curves_and_forecast(result));
}

std::string sample_text(const SampleResult& result) {
  return fmt::format("{}\n\n{}{}\n{}\n{}", join(series_lines(result.fit), "\n"),
                     aligned(marginal_table(result, false)), knots_line(result.fit),
                     chains_line(result), curves_and_forecast(result.fit));
}

}  // namespace epistep
