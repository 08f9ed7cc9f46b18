// The observation model of one series: the distribution of its values, given a prediction. All
// formulas come from the table of distributions, and run as loops over the rows.
#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "inference/observations.hpp"
#include "inference/predictor.hpp"
#include "stats/data_formulas.hpp"

namespace epistep {

/// `spread` is the logarithm of the spread of `--noise`. Threads may share one object.
class ObservationModel {
 public:
  using Inputs = DataFormulas::Values;

  /// For those rows. With `is_fitted` they all have values, and so a likelihood.
  ObservationModel(const ObservedModel& observed, const ObservationFormula& formula,
                   const Data& data, std::vector<ObservationRow> of_rows,
                   const Predicted& predicted, bool is_fitted);

  /// The name of the spread; empty if it has none.
  std::string_view parameter() const;
  /// What the formulas read of a prediction.
  Inputs inputs(const Prediction& prediction, double spread) const;

  /// A number for each row.
  struct Description {
    std::vector<double> centres;    ///< The mean, or of a lognormal the median.
    std::vector<double> residuals;  ///< In standard deviations.
    std::vector<double> log_densities;
    std::vector<std::vector<double>> arguments;  ///< By row.
  };
  Description describe(const Inputs& given) const;
  // Parts of that, which cost far less.
  std::vector<double> residuals(const Inputs& given) const;
  /// Each argument for all rows, and then the centres.
  std::vector<double> arguments_and_centres(const Inputs& given) const;

  /// Puts the maximum-likelihood spread, within its limits, in the inputs and returns it.
  double fit_spread(Inputs& given) const;
  /// Minus infinity if the observations are impossible.
  double log_likelihood(const Inputs& given) const;
  /// Adds to the gradient and any information, from a prediction with slopes.
  void add_derivatives(const Prediction& prediction, const Inputs& given,
                       Evaluation& evaluation) const;

  /// By its logarithm.
  double slope_by_spread(const Inputs& given) const;

  /// Where an input is in a prediction: for each row, the sum of a range of values.
  struct Source {
    std::vector<std::pair<std::size_t, std::size_t>> ranges;
    bool is_incidence = false;
  };
  // For those who evaluate it themselves: the log density of one row, and where its inputs are.
  Expr log_density(const Vector& of_row, const DataFormulas::Inputs<Expr, Expr>& given) const;
  const std::vector<std::vector<double>>& known() const { return known_; }
  const std::vector<Source>& sources() const { return arrays_; }
  const std::vector<std::size_t>& fixed_places() const { return fixed_; }

  const std::vector<ObservationRow> rows;
  Nuisance limits;  ///< Of the spread.

 private:
  struct Expressions;

  double value_of(const Source& source, std::size_t row, const double* values) const;
  void compile(std::optional<DataFormulas>& target,
               const std::function<Vector(const Expressions&)>& part) const;
  void evaluate(const Tape& tape, const Inputs& given, std::size_t row,
                std::vector<double>& nodes) const;
  void write_description();
  void write_likelihood();
  double search_spread(Inputs& given) const;

  const ObservationFormula& formula_;
  std::size_t block_;  ///< The size of a prediction without slopes.
  std::vector<Source> arrays_;
  std::vector<std::size_t> fixed_;  ///< Places of the scalars. The spread follows them.
  std::size_t information_rows_ = 0;
  std::vector<std::vector<double>> known_;  ///< The values, and then each input that the row gives.
  Tape description_;  ///< From the known arrays, the given ones, and the scalars.
  Tape residual_;
  // Compiling takes as long as a small fit, so this waits until it is needed.
  mutable std::once_flag has_arguments_;
  mutable std::optional<DataFormulas> arguments_;
  std::optional<DataFormulas> values_;
  std::optional<DataFormulas> derivatives_;
  /// The squared residual if the spread is a standard deviation, and else the slope by its
  /// logarithm.
  std::optional<DataFormulas> of_spread_;
};

}  // namespace epistep
