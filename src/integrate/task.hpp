// What the runs of one call share, beyond their plan: the numbers that need no compiling.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "epistep/run.hpp"
#include "model/definition.hpp"
#include "support/grid.hpp"

namespace epistep {

constexpr double never_again = std::numeric_limits<double>::infinity();

constexpr double time_resolution = 1.5e-14;

struct Task {
  /// Checks the options against the model. Throws InputError.
  Task(const Definition& model, const RunOptions& options);

  double from = 0;
  double until = 0;
  std::optional<double> step;  ///< If the method takes fixed steps.
  Grid steps;
  std::map<Slot, double> given;
  std::uint64_t seed = 0;
  /// Beyond the last knot that has a value, walks go on at random. They always do in stochastic
  /// runs.
  bool draws_walks = false;
  /// The series whose values in a table replace all those in the model.
  std::set<std::size_t> tabled_walks;
  std::vector<std::string> warnings;
  std::vector<std::string> notes;
  /// An adaptive run fails after so many attempts, which keeps a wild guess from holding up a fit.
  /// So does an exact stochastic run whose rates would take so many events.
  std::size_t most_attempts = std::numeric_limits<std::size_t>::max();

  double span() const { return until - from; }
  /// Times near t that are closer than this are the same time, but for rounding.
  double margin(double t) const { return time_resolution * std::max(std::abs(t), unit_); }
  double unit() const { return unit_; }
  /// For the choice of engine.
  double expected_steps() const { return step ? span() / *step : 200; }

 private:
  double unit_ = 1;
};

/// The model with the knots that such runs need, and any that are named. Throws InputError.
Model with_knots(const Model& model, const RunOptions& options,
                 const std::vector<std::string>& names = {});

/// The times of output: a grid, and then the end.
class RowTimes {
 public:
  /// Without a spacing, a round one that gives some hundred rows.
  RowTimes(const Task& task, std::optional<double> every);

  std::size_t size() const { return size_; }
  double operator[](std::size_t k) const { return k + 1 < size_ ? grid_[k] : until_; }

 private:
  Grid grid_;
  double until_;
  std::size_t size_;
};

}  // namespace epistep
