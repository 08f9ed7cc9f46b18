// A model with its data and its unknowns: what every likelihood is of, whatever the method.
#pragma once

#include <cstdint>
#include <deque>

#include "inference/log_density.hpp"
#include "inference/observation_model.hpp"
#include "inference/shards.hpp"

namespace epistep {

enum class Estimated : std::uint8_t {
  Nothing,
  Parameters,  ///< Those that the options and the priors name, with initial values.
  Knots,       ///< Also the knots of walks that bear on the data,
  AllKnots,    ///< and those of a forecast.
};

/// Throws InputError for an unknown method.
bool is_stochastic(const FitOptions& options);

class FitProblem {
 public:
  /// Throws InputError.
  FitProblem(const Model& its_model, const Data& its_data, const FitOptions& its_options,
             Estimated its_estimated);

  /// The options' values, with the unknowns at that point.
  Parameters parameters(const Coordinates& at) const;
  ExpectedValues expected_values() const;
  /// Of `--noise`, for each series.
  std::vector<Nuisance> spreads() const;
  /// The unknowns and then the spreads, as a sampler's draws hold them.
  std::vector<std::string> value_names() const;
  std::vector<double> values_at(const ParameterPoint& point) const;
  ParameterPoint point_at(const std::vector<double>& values) const;
  bool has_unknown_knots() const;

  const Model model;  ///< With the knots of its walks.
  const Data& data;
  const FitOptions& options;
  const Estimated estimated;
  Unknowns unknowns;
  const ObservedModel observed;
  const Observations observations;
  Threads threads;
  const Predicted predicted;  ///< At the times of all rows.
  std::deque<ObservationModel> series;
  double share_done = 0;  ///< For `progress`.

 private:
  void add_knots();
};

}  // namespace epistep
