// The observed columns of a fit, each with its expression and its noise.
#pragma once

#include <vector>

#include "fit/noise.hpp"
#include "fit/records.hpp"

namespace epistep {

/// When an observed expression is read.
enum class Reading : std::uint8_t { Prevalence, Cumulative, Incidence };

struct Evidence {
  /// Throws InputError.
  Evidence(const Model& model, const Data& data, const FitOptions& options);

  struct Expression {
    Reading reading = Reading::Prevalence;
    bool is_running_total = false;  ///< A counter, or compartments that nobody leaves.
  };
  struct Series {
    std::string column;
    std::vector<std::size_t> records;  ///< Those that have a value.
    Noise noise;
  };

  std::size_t value_count() const;

  std::vector<Expression> expressions;
  Records records;
  std::vector<Series> series;

 private:
  Series gather(const Data& data, const std::string& name, Reading reading, Noise::Kind kind);
};

}  // namespace epistep
