// A model and its rows, compiled for a particle filter. It never changes, so threads share it.
#pragma once

#include "inference/fit_problem.hpp"
#include "integrate/stochastic/particles.hpp"

namespace epistep {

class FilterPlan {
 public:
  struct Options {
    bool has_own_values = false;  ///< The unknowns differ between particles.
    /// For each series, in place of those that have a value.
    std::vector<std::vector<ObservationRow>> rows{};
    std::vector<std::string> outputs{};  ///< Further expressions to read,
    std::vector<double> times{};         ///< and further times to pause at.
  };
  /// Throws InputError.
  FilterPlan(const FitProblem& of_problem, const Options& options);

  /// An input of a series' formula that a run gives.
  struct Array {
    std::size_t column;
    std::optional<std::size_t> total;  ///< For an incidence: the row of its sum over the interval.
  };
  struct Series {
    std::vector<Array> arrays;
    std::vector<std::size_t> fixed;     ///< Columns.
    std::optional<std::size_t> spread;  ///< Its place among the values.
    /// A log weight so far, plus the log density. Its slots are that weight, the share that is
    /// reported, and then the known inputs, the arrays, the fixed ones and the spread.
    RowFormulas weight;
  };
  struct RowPlace {
    std::size_t series;
    std::size_t row;
    std::size_t value;  ///< Its place among the values of all series, if it has one.
  };
  /// What happens at one of the times.
  struct Moment {
    std::vector<RowPlace> ends;
    std::vector<std::size_t> restarted;  ///< Totals, after that.
    bool has_value = false;
  };
  /// Some of the columns.
  struct Columns {
    std::vector<std::size_t> places;
    RowFormulas formulas;
  };

  const std::vector<double>& times() const { return layout.times; }
  std::size_t output_column(std::size_t output) const { return first_output_ + output; }
  const ObservationRow& row(RowPlace place) const { return models[place.series].rows[place.row]; }

  const FitProblem& problem;
  const Predicted layout;
  const ParticleSystem system;
  std::deque<ObservationModel> models;  ///< For each series, with its rows.
  std::vector<Series> series;
  std::vector<Moment> moments;
  std::size_t totals = 0;
  std::optional<Columns> left_limits;  ///< Those to read just before what happens at a time,
  std::optional<Columns> columns;      ///< and the others.
  RowFormulas exponential;             ///< Of slot 0 less slot 1.

 private:
  bool is_shared(std::size_t column) const;
  Columns columns_where(bool are_left) const;
  void add_series(std::size_t s, std::size_t& next_spread, std::size_t& next_value);

  std::size_t first_output_;
};

}  // namespace epistep
