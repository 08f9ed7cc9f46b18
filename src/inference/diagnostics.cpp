#include "inference/diagnostics.hpp"

#include <fmt/core.h>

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
    const Observations::Expression& expression = likelihood_.observations.expressions[s];
    const ObservationModel& noise = series.noise;
    const std::vector<double> means = likelihood_.means(Likelihood::prediction(optimum_), s);
    const std::vector<double> residuals = noise.residuals(means, optimum_.nuisance[s]);
    if (!expression.is_running_total && looks_cumulative(noise.observed)) {
      warn(
          "'{}' never falls, so it looks cumulative, but it is fitted as {}; for a running total, "
          "observe cumulative(FLOW)",
          series.column, expression.reading == Reading::Incidence ? "incidence" : "prevalence");
    }
    const auto is_whole = [](double value) { return value == std::floor(value); };
    if (noise.is_of_counts() && !std::ranges::all_of(noise.observed, is_whole)) {
      warn(
          "'{}' holds fractions, and its noise is that of counts; for rates or shares take --noise "
          "normal or lognormal",
          series.column);
    }
    if (noise.is_of_counts() && !noise.limits.is_free()) check_dispersion(series.column, residuals);
    if (noise.is_of_counts() && noise.limits.is_free() && optimum_.nuisance[s] >= noise.limits.most)
      warn(
          "the size of the noise in '{}' is on its bound: the counts scatter no more than "
          "Poisson's",
          series.column);
    if (optimum_.nuisance[s] <= noise.limits.least && noise.limits.is_free()) return;
    if (expression.is_running_total) {
      warn(
          "'{}' is a running total, whose errors add up, so the intervals are too narrow; fit its "
          "differences to incidence(FLOW) if you can",
          series.column);
    } else {
      check_independence(series.column, residuals);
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

  static bool looks_cumulative(const std::vector<double>& values) {
    double steepest = 0;
    std::size_t falls = 0;
    for (std::size_t k = 1; k < values.size(); ++k) {
      steepest = std::max(steepest, values[k] - values[k - 1]);
      if (values[k] < 0.95 * values[k - 1]) return false;
      falls += values[k] < values[k - 1] ? 1 : 0;
    }
    // Allow a few falls, as agencies revise totals. A short rising series may also be the early
    // phase of incidence or prevalence.
    if (values.size() < 5 || steepest == 0 || 25 * falls > values.size()) return false;
    return values.size() >= 10 || values.back() - values[values.size() - 2] < steepest / 2;
  }

  /// Pearson's chi-squared test for overdispersion.
  void check_dispersion(const std::string& column, const std::vector<double>& residuals) {
    const auto count = static_cast<double>(residuals.size());
    const double freedom =
        count * (1 - static_cast<double>(transforms_.size()) /
                         static_cast<double>(likelihood_.observations.value_count()));
    const double squares = dot(residuals, residuals);
    if (squares < std::max(1.3 * freedom, quantile(boost::math::chi_squared(freedom), 0.995)))
      return;
    warn(
        "'{}' is overdispersed: its variance is {:.3g} times that of Poisson noise, so the "
        "intervals are too narrow; take --noise negbin",
        column, squares / freedom);
  }

  void check_independence(const std::string& column, const std::vector<double>& residuals) {
    double together = 0;
    for (std::size_t k = 1; k < residuals.size(); ++k) together += residuals[k] * residuals[k - 1];
    const double correlation = together / dot(residuals, residuals);
    if (!(correlation > std::max(0.5, 3 / std::sqrt(static_cast<double>(residuals.size())))))
      return;
    warn(
        "'{}' stays above or below the model for long stretches (correlation {:.2f} from row to "
        "row), so the model misses something and the intervals are too narrow",
        column, correlation);
  }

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
  for (std::size_t s = 0; s < likelihood.observations.series.size(); ++s)
    diagnostics.check_series(s);
  return std::move(diagnostics.warnings);
}

}  // namespace epistep
