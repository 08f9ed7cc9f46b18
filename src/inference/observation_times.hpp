// The rows of a user's table on a model's axis of time.
#pragma once

#include <string>
#include <vector>

#include "epistep/fit.hpp"

namespace epistep {

/// One row of the data. Its counts are over the interval from `begin` to `end`.
struct ObservationTime {
  double time = 0;
  double begin = 0;
  double end = 0;
  std::size_t row = 0;  ///< Of the data.
};

struct ObservationTimes {
  /// Those that fall within the run and the options' limits, in order of time. `counts` says
  /// whether intervals matter. Throws InputError.
  ObservationTimes(const Model& model, const Data& data, const FitOptions& options, bool counts);

  /// Further times with the same kind of interval, up to `until`, for a forecast.
  std::vector<ObservationTime> continued(double until, std::optional<double> every) const;

  std::vector<ObservationTime> all;
  double from = 0;     ///< Of the run.
  double spacing = 0;  ///< The median gap between rows.
  /// Times that are closer than this count as equal.
  double resolution = 0;
  std::vector<std::string> notes;
  std::vector<std::string> warnings;

 private:
  void read_times(const Model& model, const Data& data);
  void lay_intervals(const Data& data, bool counts);
  void describe_intervals();

  std::optional<double> length_;
  bool dated_by_start_ = false;
};

}  // namespace epistep
