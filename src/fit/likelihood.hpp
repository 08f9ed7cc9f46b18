// A model, data and options, as a function from coordinates to a log-likelihood.
#pragma once

#include <vector>

#include "dynamics/linear_algebra.hpp"
#include "fit/evidence.hpp"
#include "fit/predictor.hpp"

namespace epistep {

/// A point to evaluate.
struct Probe {
  Coordinates at;
  /// For each series. The best one takes the place of a NaN, or of all if there are none.
  std::vector<double> spreads{};
};

struct Score : Probe {
  double value = -HUGE_VAL;
  std::vector<double> gradient{};
  Matrix information = Matrix();  ///< Gauss and Newton's stand-in for minus the Hessian.
  Prediction prediction{};

  bool is_valid() const { return value > -HUGE_VAL; }
  /// By what share of their size a step would move the predictions, going by their slopes.
  double relative_change(const Coordinates& step) const;
};

class Likelihood {
 public:
  /// Throws InputError.
  Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options);

  /// Calls the options' `progress`, which may throw.
  std::vector<Score> score(const std::vector<Probe>& probes, bool with_slopes);

  /// What a prediction gives for the values of one series.
  std::vector<double> means(const Prediction& prediction, std::size_t series) const;
  Coordinates guess() const;
  /// The options' values, with the unknowns at that point.
  Parameters parameters(const Coordinates& at) const;
  /// Why a score is not valid.
  std::string fault(const Score& invalid) const;

  const Model& model;
  const Data& data;
  const FitOptions& options;
  const std::vector<UnknownScale> scales;
  const Evidence evidence;
  Predictor predictor;
  double share_done = 0;  ///< For `progress`.

 private:
  void add_slopes(std::size_t series, Score& score) const;
  void complete(Score& score, bool with_slopes) const;
};

}  // namespace epistep
