// The rows of a user's table on a model's axis of time.
#pragma once

#include <string>
#include <vector>

#include "epistep/fit.hpp"

namespace epistep {

/// One report. Its counts are over the interval from `begin` to `end`.
struct Record {
  double time = 0;
  double begin = 0;
  double end = 0;
  std::size_t row = 0;  ///< Of the data.
};

struct Records {
  /// Those that fall within the run and the options' limits, in order of time. `counts` says
  /// whether intervals matter. Throws InputError.
  Records(const Model& model, const Data& data, const FitOptions& options, bool counts);

  /// More of the same kind, up to a time.
  std::vector<Record> continued(double until, std::optional<double> every) const;

  std::vector<Record> all;
  double from = 0;     ///< Of the run.
  double spacing = 0;  ///< The usual one.
  /// Times that are closer than this are one.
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
