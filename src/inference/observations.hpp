// The values that a fit is to match: each observed series, with its rows.
#pragma once

#include <vector>

#include "compile/observed_model.hpp"
#include "inference/observation_times.hpp"

namespace epistep {

struct Observations {
  /// Throws InputError.
  Observations(const ObservedModel& observed, const Data& data, const FitOptions& options);

  struct Series {
    std::string name;
    const ObservationFormula& formula;
    ObservationTimes times;                ///< With every row, whether or not it has a value.
    std::vector<ObservationRow> fitted{};  ///< Those that have one.
  };

  std::size_t value_count() const;

  std::vector<Series> series;
  Remarks remarks;
};

}  // namespace epistep
