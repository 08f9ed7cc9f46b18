#include "inference/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/distributions/chi_squared.hpp>

#include "support/text.hpp"

namespace epistep {
namespace {

class Diagnostics {
 public:
  Diagnostics(const Likelihood& likelihood, const Evaluation& optimum, const Profiles* profiles)
      : likelihood_(likelihood),
        transforms_(likelihood.transforms()),
        optimum_(optimum),
        profiles_(profiles) {}

  void check_unknowns() {
    std::vector<std::size_t> others;
    for (std::size_t j = 0; j < transforms_.size(); ++j) {
      if (const std::optional<double> bound = bound_reached(j)) {
        warn(
            "the estimate of {} is on its bound, {}; widen the bounds, as in --estimate {}=LO:HI, "
            "if a value beyond makes sense",
            likelihood_.unknowns.names[j], short_text(*bound), likelihood_.unknowns.names[j]);
      } else if (optimum_.information(j, j) < little && !has_limit(j)) {
        warn(
            "the data cannot tell the value of {}, which has next to no effect on what is observed",
            likelihood_.unknowns.names[j]);
      } else {
        others.push_back(j);
      }
    }
    const std::vector<bool> is_tied = find_unidentifiable(others);
    std::vector<std::string> tied;
    for (const std::size_t j : others) {
      if (is_tied[j]) tied.push_back(likelihood_.unknowns.names[j]);
    }
    if (tied.size() > 1) {
      const std::string last = tied.back();
      tied.pop_back();
      warn(
          "the data cannot tell {} and {} apart: other combinations fit as well; fix one with "
          "--set, or observe another series",
          join(tied), last);
    }
    for (const std::size_t j : others) {
      if (profiles_ == nullptr || is_tied[j]) continue;
      const auto& [low, high] = profiles_->of_unknowns[j];
      if (low.is_open || high.is_open) {
        warn("the data set no {} limit to {}, so its interval ends at the bound",
             !high.is_open ? "lower"
             : low.is_open ? "lower or upper"
                           : "upper",
             likelihood_.unknowns.names[j]);
      }
    }
  }

  void check_series(std::size_t s) {
    const Observations::Series& series = likelihood_.observations.series[s];
    const ObservationFormula& formula = series.formula;
    const Nuisance& limits = likelihood_.series[s].limits;
    const ObservationModel::Description fitted = likelihood_.describe(optimum_, s);
    std::vector<double> observed;
    for (const ObservationRow& each : series.fitted) observed.push_back(each.value);
    const bool is_shorthand = formula.series->is_shorthand;
    const auto warn_once = [&](std::string_view kind, const std::string& text) {
      warn_of_series(series, kind, text);
    };
    if (!formula.is_running_total && !formula.series->is_difference && looks_cumulative(observed)) {
      warn_once("total",
                fmt::format("'{}' never falls, so it looks cumulative, but it is fitted as {}; for "
                            "a running total, {}",
                            series.name, formula.has_incidence ? "incidence" : "prevalence",
                            is_shorthand
                                ? "observe cumulative(FLOW)"
                                : fmt::format("write 'observe diff({})'", formula.series->column)));
    }
    if (formula.is_running_total && formula.series->is_difference)
      warn_once("diff", fmt::format("the differences of '{}' are fitted to a running total; "
                                    "observe incidence(FLOW) or arrivals(FLOW)",
                                    series.name));
    const bool is_of_counts = formula.distribution().support == Support::Counts;
    if (is_of_counts &&
        !std::ranges::all_of(observed, [](double value) { return value == std::floor(value); })) {
      warn_once("fractions", fmt::format("'{}' holds fractions, and its noise is that of counts; "
                                         "for rates or shares take {}normal or lognormal",
                                         series.name, is_shorthand ? "--noise " : ""));
    }
    check_dispersion(series, fitted.residuals);
    if (is_of_counts && limits.is_free() && optimum_.nuisance[s] >= limits.most)
      warn(
          "the size of the noise in '{}' is on its bound: the counts scatter no more than "
          "Poisson's",
          series.name);
    if (optimum_.nuisance[s] <= limits.least && limits.is_free()) return;
    check_explained(series, observed, fitted.centres);
    if (formula.has_incidence) check_last_row(series, fitted);
    // A survey of those who have been ill falls now and then, as each row has noise of its own.
    if (formula.is_running_total && !formula.series->is_difference && seldom_falls(observed)) {
      warn_once("errors", fmt::format("'{}' is a running total, whose errors add up, so the "
                                      "intervals are too narrow; fit its differences to "
                                      "incidence(FLOW) with an 'observe diff(...)' line",
                                      series.name));
    } else if (const double correlation = autocorrelation(fitted.residuals);
               is_strong(correlation, observed.size())) {
      warn_once("stretches",
                fmt::format("'{}' stays above or below the model for long stretches "
                            "(correlation {:.2f} from row to row), so the "
                            "model misses something and the intervals may be too narrow",
                            series.name, correlation));
    }
  }

  /// Adds to each warning of one stratum the others that have it too.
  void name_other_strata() {
    for (const auto& [key, alike] : alike_) {
      if (alike.others.empty()) continue;
      warnings[alike.warning] +=
          alike.others.size() > 8 ? fmt::format("; likewise {} other strata", alike.others.size())
                                  : "; likewise " + join(alike.others);
    }
  }

  std::vector<std::string> warnings;

 private:
  /// Fisher information below this means a standard error above 2 in the transformed coordinate, or
  /// a factor of seven on a log scale.
  static constexpr double little = 0.25;

  template <class... Parts>
  void warn(fmt::format_string<Parts...> form, Parts&&... parts) {
    warnings.push_back(fmt::format(form, std::forward<Parts>(parts)...));
  }

  void warn_of_series(const Observations::Series& series, std::string_view kind,
                      const std::string& text) {
    const auto [known, is_new] =
        alike_.try_emplace({series.formula.series->column, kind}, Alike{warnings.size(), {}});
    is_new ? warnings.push_back(text) : known->second.others.push_back(series.name);
  }

  bool has_limit(std::size_t j) const {
    return profiles_ != nullptr &&
           !std::ranges::all_of(profiles_->of_unknowns[j], &ProfileEnd::is_open);
  }

  std::optional<double> bound_reached(std::size_t j) const {
    const Transform& transform = transforms_[j];
    const double value = transform.value(optimum_.at[j]);
    if (value == transform.lower || value == transform.upper) return value;
    // On a log scale the bound 0 is never reached. It counts as reached if the estimate has fallen
    // far and the likelihood is flat there.
    if (transform.unit != 0 || transform.lower != 0 || optimum_.information(j, j) > 1e-4) return {};
    const bool has_fallen = optimum_.at[j] < transform.guess - 3 && optimum_.information(j, j) > 0;
    return has_fallen ? std::optional(0.0) : std::nullopt;
  }

  /// Practical identifiability: whether each coordinate takes part in a direction in which the
  /// likelihood is flat, an eigenvector of the information with a small eigenvalue.
  std::vector<bool> find_unidentifiable(const std::vector<std::size_t>& among) const {
    const auto [values, vectors] = symmetric_eigenpairs(optimum_.information.part(among));
    std::vector<bool> is_tied(transforms_.size());
    for (std::size_t k = 0; k < values.size() && values[k] < little + 1e-11 * values.back(); ++k) {
      for (std::size_t i = 0; i < among.size(); ++i) {
        // It is confounded if moving it alone would change the likelihood much more than moving
        // along the eigenvector.
        const double alone = std::pow(vectors(i, k), 2) * optimum_.information(among[i], among[i]);
        if (std::abs(vectors(i, k)) > 0.01 && alone > 2 * std::abs(values[k]))
          is_tied[among[i]] = true;
      }
    }
    if (std::ranges::count(is_tied, true) < 2) is_tied.assign(is_tied.size(), false);
    return is_tied;
  }

  /// Agencies revise their totals now and then.
  static bool seldom_falls(const std::vector<double>& values) {
    std::size_t falls = 0;
    for (std::size_t k = 1; k < values.size(); ++k) falls += values[k] < values[k - 1] ? 1 : 0;
    return 25 * falls <= values.size();
  }

  static bool looks_cumulative(const std::vector<double>& values) {
    double steepest = 0;
    for (std::size_t k = 1; k < values.size(); ++k) {
      steepest = std::max(steepest, values[k] - values[k - 1]);
      if (values[k] < 0.95 * values[k - 1]) return false;
    }
    // A short rising series may also be the early phase of incidence or prevalence.
    if (values.size() < 5 || steepest == 0 || !seldom_falls(values)) return false;
    return values.size() >= 10 || values.back() - values[values.size() - 2] < steepest / 2;
  }

  /// Pearson's chi-squared test for overdispersion, where no spread is estimated to take it up.
  void check_dispersion(const Observations::Series& series, const std::vector<double>& residuals) {
    const std::string_view name = series.formula.distribution().name;
    const bool is_plain = name == "poisson" || name == "binomial";
    if (!is_plain && (series.formula.series->is_shorthand || name == "student")) return;
    const auto count = static_cast<double>(residuals.size());
    // An unknown with a prior takes less than a whole degree of freedom.
    const auto free =
        std::ranges::count(likelihood_.unknowns.priors, nullptr, &DistributionCall::distribution);
    if (static_cast<std::size_t>(free) >= likelihood_.observations.value_count()) return;
    const double freedom =
        count * (1 - static_cast<double>(free) /
                         static_cast<double>(likelihood_.observations.value_count()));
    const double squares = dot(residuals, residuals);
    if (squares < std::max((is_plain ? 1.3 : 2.5) * freedom,
                           quantile(boost::math::chi_squared(freedom), 0.995)))
      return;
    const auto farthest =
        std::ranges::max_element(residuals, {}, [](double each) { return std::abs(each); });
    if (count >= 20 && squares - *farthest * *farthest < 1.5 * freedom) {
      const ObservationRow& row = series.fitted[farthest - residuals.begin()];
      warn_of_series(
          series, "outlier",
          fmt::format(
              "'{}' has an outlier on line {}, {:.0f} standard deviations from the model; if it "
              "is a backlog or an error, {}",
              series.name, likelihood_.data.lines[row.row], std::abs(*farthest),
              series.formula.series->is_difference
                  ? "subtract it from that total and all later ones"
                  : "empty that cell"));
      return;
    }
    const std::string_view remedy = series.formula.series->is_shorthand ? "take --noise negbin"
                                    : name == "poisson"                 ? "take negbin"
                                    : name == "binomial"                ? "take betabinomial"
                                    : series.formula.series->labels.empty()
                                        ? "estimate its spread, or if you do, look for outliers "
                                          "and stretches that the model misses"
                                        : "estimate a spread for each stratum";
    warn_of_series(
        series, "dispersion",
        fmt::format("'{}' is overdispersed: its variance is {:.3g} times that of {} noise, so the "
                    "intervals are too narrow; {}",
                    series.name, squares / freedom, name == "poisson" ? "Poisson" : name, remedy));
  }

  static double autocorrelation(const std::vector<double>& values) {
    double together = 0;
    for (std::size_t k = 1; k < values.size(); ++k) together += values[k] * values[k - 1];
    return together / dot(values, values);
  }
  static bool is_strong(double correlation, std::size_t count) {
    return correlation > std::max(0.5, 3 / std::sqrt(static_cast<double>(count)));
  }

  /// A search may end on a plateau, where there is no outbreak or it is over at once.
  void check_explained(const Observations::Series& series, std::vector<double> observed,
                       const std::vector<double>& centres) {
    const double mean =
        std::reduce(observed.begin(), observed.end()) / static_cast<double>(observed.size());
    double squares = 0;
    for (std::size_t k = 0; k < observed.size(); ++k) {
      squares += std::pow(observed[k] - centres[k], 2);
      observed[k] -= mean;
    }
    if (!(autocorrelation(observed) > 0.5 && squares > 0.8 * dot(observed, observed))) return;
    warn_of_series(series, "unexplained",
                   fmt::format("the fit follows '{}' hardly better than a flat line would, so the "
                               "search has not found the optimum or the "
                               "model is wrong; give a better first guess, or bounds",
                               series.name));
  }

  /// The latest count is often still being reported.
  void check_last_row(const Observations::Series& series,
                      const ObservationModel::Description& fitted) {
    const std::size_t n = series.fitted.size();
    const FitOptions& options = likelihood_.options;
    if (n < 6 || !options.incomplete.empty() || options.run.until) return;
    const auto share = [&](std::size_t back) {
      return series.fitted[n - back].value / fitted.centres[n - back];
    };
    if (!(share(1) < 0.7 * std::min({share(3), share(4), share(5)}) &&
          fitted.residuals.back() < -2.5))
      return;
    warn_of_series(series, "incomplete",
                   fmt::format("the last count of '{}' is far below the model, unlike those before "
                               "it; if it is still being reported, "
                               "give --incomplete 1",
                               series.name));
  }

  struct Alike {
    std::size_t warning;
    std::vector<std::string> others;
  };
  std::map<std::pair<std::string, std::string_view>, Alike> alike_;
  const Likelihood& likelihood_;
  const std::vector<Transform>& transforms_;
  const Evaluation& optimum_;
  const Profiles* profiles_;
};

}  // namespace

std::vector<std::string> diagnose(const Likelihood& likelihood, const Evaluation& optimum,
                                  const Profiles* profiles) {
  Diagnostics diagnostics(likelihood, optimum, profiles);
  diagnostics.check_unknowns();
  std::ranges::move(diagnose_series(likelihood, optimum), std::back_inserter(diagnostics.warnings));
  return std::move(diagnostics.warnings);
}

std::vector<std::string> diagnose_series(const Likelihood& likelihood, const Evaluation& at) {
  Diagnostics diagnostics(likelihood, at, nullptr);
  for (std::size_t s = 0; s < likelihood.observations.series.size(); ++s)
    diagnostics.check_series(s);
  diagnostics.name_other_strata();
  return std::move(diagnostics.warnings);
}

std::string hardly_explored(const Likelihood& likelihood, const Evaluation& optimum,
                            const Profiles* profiles, const std::vector<Marginal>& marginals) {
  const std::vector<std::string>& names = likelihood.unknowns.names;
  const Matrix covariance = bounded_covariance(optimum.information);
  for (std::size_t j = 0; j < names.size(); ++j) {
    const Transform& transform = likelihood.transforms()[j];
    const double at = optimum.at[j];
    const auto reach = [&](std::size_t side) {
      const double room = side == 0 ? at - transform.low : transform.high - at;
      if (profiles == nullptr) return std::min(room, std::sqrt(covariance(j, j)) / 2);
      return std::min(std::abs(profiles->of_unknowns[j].at(side).position - at), 2.0);
    };
    if (transform.coordinate(marginals[j].upper) - transform.coordinate(marginals[j].lower) <
        (reach(0) + reach(1)) / 3)
      return names[j];
  }
  return {};
}

}  // namespace epistep
