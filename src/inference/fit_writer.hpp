// What the results of `fit` and `sample` share: the series, the rows with their bands, and what is
// derived.
#pragma once

#include "inference/derived.hpp"
#include "inference/draws.hpp"
#include "inference/forecast.hpp"
#include "support/text.hpp"

namespace epistep {

class FitWriter {
 public:
  /// Faults in the options show here, and not after the work. Throws InputError.
  explicit FitWriter(Likelihood& likelihood);

  /// Passes on the remarks on the data. Call it once the work is for a result.
  void begin();
  void warn(const std::string& text);
  void warn_of(const std::vector<std::string>& texts);

  /// The estimates without their intervals, the series and the measures of fit.
  void describe(const Evaluation& at);
  /// Of the distributed delays and the run there.
  void warn_of_run(const Evaluation& at);

  const std::vector<DerivedQuantity>& derived() const { return derived_; }
  /// Whether the options ask for anything that takes draws.
  bool needs_draws() const;
  /// Of a derived number: its value at the estimates, and at each draw.
  double value_at(const DerivedQuantity& quantity, const Evaluation& at) const;
  std::vector<double> values_over(const DerivedQuantity& quantity, const Draws& draws);

  /// Writes the table. The draws may be null. With `at_medians` there are always bands, and fitted
  /// values are medians over the draws.
  void add_rows(const Evaluation& at, const Draws* draws, bool at_medians);

  FitResult result;

 private:
  /// With the walks continued: level, or for a draw by its number at random.
  ParameterPoint continued(const std::vector<double>& values,
                           std::optional<std::size_t> draw) const;

  Likelihood& fitted_;
  std::optional<Likelihood> with_all_knots_;
  Likelihood& ahead_;  ///< That, or without walks the fitted one.
  Tape walk_sds_;      ///< For each series, from the unknowns.
  Remarks remarks_;
  std::vector<SeriesForecast> rows_;
  std::vector<DerivedQuantity> derived_;
};

/// Gives the estimates and the spreads the intervals of their marginals.
void set_intervals(const std::vector<Marginal>& marginals, FitResult& result);

/// Throws InputError if neither list has it.
template <class Item>
const Item& estimate_named(std::string_view name, const std::vector<Item>& estimates,
                           const std::vector<Item>& derived) {
  std::vector<std::string> names;
  for (const std::vector<Item>* list : {&estimates, &derived}) {
    for (const Item& each : *list) {
      if (each.name == name) return each;
      names.push_back(each.name);
    }
  }
  throw InputError("'" + std::string(name) + "' was not estimated; " +
                   suggest_or_list(name, names));
}

}  // namespace epistep
