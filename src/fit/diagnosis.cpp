#include "fit/diagnosis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/math/distributions/chi_squared.hpp>

#include "support/text.hpp"

namespace epistep {
namespace {

class Diagnosis {
 public:
  Diagnosis(const Likelihood& likelihood, const Score& summit, const Profiles* profiles)
      : likelihood_(likelihood), scales_(likelihood.scales), summit_(summit), profiles_(profiles) {}

  void check_unknowns() {
    std::vector<std::size_t> others;
    for (std::size_t j = 0; j < scales_.size(); ++j) {
      if (const std::optional<double> bound = bound_reached(j)) {
        warn(
            "the estimate of {} is on its bound, {}; widen the bounds, as in --estimate {}=LO:HI, "
            "if a value beyond makes sense",
            scales_[j].name, short_text(*bound), scales_[j].name);
      } else if (summit_.information(j, j) < little && !has_limit(j)) {
        warn(
            "the data cannot tell the value of {}, which has next to no effect on what is observed",
            scales_[j].name);
      } else {
        others.push_back(j);
      }
    }
    const std::vector<bool> is_tied = find_ties(others);
    std::vector<std::string> tied;
    for (const std::size_t j : others) {
      if (is_tied[j]) tied.push_back(scales_[j].name);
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
             scales_[j].name);
      }
    }
  }

  void check_series(std::size_t s) {
    const Evidence::Series& series = likelihood_.evidence.series[s];
    const Evidence::Expression& expression = likelihood_.evidence.expressions[s];
    const Noise& noise = series.noise;
    const std::vector<double> means = likelihood_.means(summit_.prediction, s);
    std::vector<double> residuals;
    for (std::size_t k = 0; k < means.size(); ++k)
      residuals.push_back(noise.residual(k, means[k], summit_.spreads[s]));
    if (!expression.is_running_total && looks_cumulative(noise.observed)) {
      warn(
          "'{}' never falls, so it looks cumulative, but it is fitted as {}; for a running total, "
          "observe cumulative(FLOW)",
          series.column, expression.reading == Reading::Incidence ? "incidence" : "prevalence");
    }
    const auto is_whole = [](double value) { return value == std::floor(value); };
    if ((noise.kind == Noise::Kind::Poisson || noise.kind == Noise::Kind::NegativeBinomial) &&
        !std::ranges::all_of(noise.observed, is_whole)) {
      warn(
          "'{}' holds fractions, and its noise is that of counts; for rates or shares take --noise "
          "normal or lognormal",
          series.column);
    }
    if (noise.kind == Noise::Kind::Poisson) check_dispersion(series.column, residuals);
    if (noise.kind == Noise::Kind::NegativeBinomial && summit_.spreads[s] >= noise.most_spread)
      warn(
          "the size of the noise in '{}' is on its bound: the counts scatter no more than "
          "Poisson's",
          series.column);
    if (summit_.spreads[s] <= noise.least_spread && !noise.parameter().empty()) return;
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
  /// Information below this leaves a coordinate unsure by two units, or a factor of seven.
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
    const UnknownScale& scale = scales_[j];
    const double value = scale.value(summit_.at[j]);
    if (value == scale.lower || value == scale.upper) return value;
    // A logarithm never reaches 0, but the search ends where 0 would be no better.
    if (scale.unit != 0 || scale.lower != 0 || summit_.information(j, j) > 1e-4) return {};
    const bool has_fallen = summit_.at[j] < scale.guess - 3 && summit_.information(j, j) > 0;
    return has_fallen ? std::optional(0.0) : std::nullopt;
  }

  /// By coordinate: whether it has a part in a direction in which the likelihood is flat.
  std::vector<bool> find_ties(const std::vector<std::size_t>& among) const {
    const auto [values, vectors] = symmetric_eigenpairs(summit_.information.part(among));
    std::vector<bool> is_tied(scales_.size());
    for (std::size_t k = 0; k < values.size() && values[k] < little + 1e-11 * values.back(); ++k) {
      for (std::size_t i = 0; i < among.size(); ++i) {
        // The others take up what a change in this one alone would show.
        const double alone = std::pow(vectors(i, k), 2) * summit_.information(among[i], among[i]);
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
    // Agencies revise totals now and then. A short series may be the rise of any kind of count.
    if (values.size() < 5 || steepest == 0 || 25 * falls > values.size()) return false;
    return values.size() >= 10 || values.back() - values[values.size() - 2] < steepest / 2;
  }

  /// Pearson's test.
  void check_dispersion(const std::string& column, const std::vector<double>& residuals) {
    const auto count = static_cast<double>(residuals.size());
    const double freedom =
        count * (1 - static_cast<double>(scales_.size()) /
                         static_cast<double>(likelihood_.evidence.value_count()));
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
  const std::vector<UnknownScale>& scales_;
  const Score& summit_;
  const Profiles* profiles_;
};

}  // namespace

std::vector<std::string> diagnose(const Likelihood& likelihood, const Score& summit,
                                  const Profiles* profiles) {
  Diagnosis diagnosis(likelihood, summit, profiles);
  diagnosis.check_unknowns();
  for (std::size_t s = 0; s < likelihood.evidence.series.size(); ++s) diagnosis.check_series(s);
  return std::move(diagnosis.warnings);
}

}  // namespace epistep
