// The observed columns of a fit, each with its expression and its noise.
#pragma once

#include <vector>

#include "inference/observation_model.hpp"
#include "inference/observation_times.hpp"

namespace epistep {

/// When an observed expression is read.
enum class Reading : std::uint8_t { Prevalence, Cumulative, Incidence };

struct Observations {
  /// Throws InputError.
  Observations(const Model& model, const Data& data, const FitOptions& options);

  struct Expression {
    Reading reading = Reading::Prevalence;
    bool is_running_total = false;  ///< A counter, or compartments that nobody leaves.
  };
  struct Series {
    std::string column;
    std::vector<std::size_t> times;  ///< Indices of the observation times that have a value.
    ObservationModel noise;
  };

  std::size_t value_count() const;

  std::vector<Expression> expressions;
  ObservationTimes times;
  std::vector<Series> series;

 private:
  Series gather(const Data& data, const std::string& name, Reading reading,
                const Distribution& noise);
};

}  // namespace epistep
