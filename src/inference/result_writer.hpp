// What the results of `likelihood`, `fit` and `sample` share under any method: the estimates, the
// series, the remarks, and what is derived.
#pragma once

#include "inference/derived.hpp"
#include "inference/draws.hpp"
#include "inference/forecast.hpp"
#include "support/text.hpp"

namespace epistep {

class ResultWriter {
 public:
  ResultWriter(const ResultWriter&) = delete;
  ResultWriter& operator=(const ResultWriter&) = delete;
  virtual ~ResultWriter() = default;

  /// Passes on the remarks on the data. Call it once the work is for a result.
  void begin();
  void warn(const std::string& text);
  void warn_of(const std::vector<std::string>& texts);
  /// Warns once that the chains behind a fit's bands have that fault, unless it is empty.
  void distrust_draws(const std::string& cause);

  const std::vector<DerivedQuantity>& derived() const { return derived_; }
  /// Whether the options ask for anything that takes draws.
  bool needs_draws() const;
  /// Of a derived number: its value at the estimates, and at each draw.
  double value_at(const DerivedQuantity& quantity, const ParameterPoint& at) const;
  std::vector<double> values_over(const DerivedQuantity& quantity, const Draws& draws);
  /// Those numbers, and then their intervals.
  void add_derived(const ParameterPoint& at);
  void add_derived_intervals(const Draws& draws);

  FitResult result;

 protected:
  /// Faults in the options show here and in `read_outputs`, and not after the work. Both throw
  /// InputError.
  explicit ResultWriter(FitProblem& problem);
  /// The rows with their forecast, and what is derived.
  void read_outputs(const FitProblem& ahead, const Solver& solver);

  /// The estimates without their intervals, and the series.
  void describe_estimates(const ParameterPoint& at, double log_likelihood);
  void add_squares(std::size_t series, const std::vector<ObservationRow>& rows,
                   const std::vector<double>& centres);
  void warn_of_delays();
  /// Returns whether the options ask for bands.
  bool choose_levels(bool in_any_case);
  /// With any unknown walks continued: level, or for a draw by its number at random.
  virtual ParameterPoint continued(const std::vector<double>& values,
                                   std::optional<std::size_t> /*draw*/) const {
    return problem_.point_at(values);
  }

  FitProblem& problem_;
  Remarks remarks_;
  std::vector<SeriesForecast> rows_;
  std::vector<DerivedQuantity> derived_;

 private:
  bool is_distrusted_ = false;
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
