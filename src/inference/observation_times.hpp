// The rows of one observed series, on a model's axis of time.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "epistep/fit.hpp"
#include "model/definition.hpp"

namespace epistep {

/// One row of the data. Its counts are over the interval from `begin` to `end`.
struct ObservationRow {
  double time = 0;
  double begin = 0;
  double end = 0;
  std::size_t row = 0;  ///< Of the data. A row of a forecast has the last that is complete.
  double value = std::nan("");
  double incomplete = std::nan("");  ///< Its value, if it is left out as incomplete.
  double reported = 1;               ///< The share of its incidence that has been reported.
};

/// What a fit has to say of how it read the data. Each text is kept once.
struct Remarks {
  std::vector<std::string> notes;
  std::vector<std::string> warnings;

  void note(const std::string& text);
  void warn(const std::string& text);
};

/// The data's column of times, on the model's axis. Throws InputError.
std::vector<double> read_times(const Definition& model, const Data& data, Remarks& remarks);

/// "1 row is" or "3 rows are"
std::string rows_text(std::size_t count);

class ObservationTimes {
 public:
  /// `rows` have their times. `counts` says whether intervals matter. Throws InputError.
  ObservationTimes(const Definition& model, const Data& data, const FitOptions& options,
                   std::vector<ObservationRow> rows, bool counts);

  /// Keeps those that fall within the run and the options' limits. Returns why there are none, if
  /// there are none. Unless `gaps_are_known` to be counted, it warns of long ones.
  std::string keep_fitted(const Data& data, const FitOptions& options, Remarks& remarks,
                          bool gaps_are_known);

  /// Further rows with the same kind of interval, up to `until`, for a forecast.
  std::vector<ObservationRow> continued(double until, std::optional<double> every) const;
  /// Likewise, rows that each take in those of the data's own kind over that `length`.
  std::vector<ObservationRow> totals(double until, double length) const;
  /// A row of a forecast, in parts that are as long as the data's own.
  std::vector<ObservationRow> parts_of(const ObservationRow& later) const;

  /// When the row is complete. With dates, that is the last day that it stands for.
  double completion(const ObservationRow& row) const;

  std::vector<ObservationRow> all;  ///< In order of time. Several may share one.
  double from = 0;                  ///< Of the run.
  double spacing = 0;               ///< The median gap between times.
  /// Times that are closer than this count as equal.
  double resolution = 0;

 private:
  void lay_intervals(const Data& data, std::vector<ObservationRow>& distinct) const;
  void describe_intervals(Remarks& remarks, bool gaps_are_known) const;

  bool counts_;
  double day_;  ///< In the model's unit, or 0 if it has no dates.
  std::optional<double> length_;
  bool dated_by_start_ = false;
};

}  // namespace epistep
