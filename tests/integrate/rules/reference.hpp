// The solution of a RuleModel by very small steps, and the comparison of a run with it.
#pragma once

#include "epistep/table.hpp"
#include "integrate/rules/models.hpp"

namespace epistep::test {

struct RuleReference {
  static constexpr std::size_t rows = 8;  ///< After the start.

  struct Column {
    std::string name;
    double peak = 0;  ///< Over all times.
    std::array<double, rows> value{}, error{};
    /// The change if beta is greater by one part in 1e7, the default tolerance of a step.
    std::array<double, rows> sensitivity{};
  };

  double every = 0;  ///< Row i is at (i + 1) * every.
  double population = 0;
  std::vector<Column> columns{};  ///< Every compartment, and the stock.

  /// The size that errors are relative to. It has a floor, as a compartment may stay all but empty.
  double scale(const Column& column) const;
  /// The largest error estimate, relative to its column's scale.
  double relative_error() const;
};

/// Halves the step from 1 / `steps_a_day`, which is a power of 2, two to four times, and
/// extrapolates. The model's days must be a multiple of the number of rows.
RuleReference solve_reference(const RuleModel& model, int steps_a_day = 64);

/// The value of a run that is furthest from the reference, in units of its tolerance.
struct Disagreement {
  /// The tolerance is `safety` times the reference's error estimate and sensitivity, and
  /// `allowance` times the column's scale. That is 100 times the default tolerance of one step, as
  /// errors add up.
  static constexpr double safety = 3, allowance = 1e-5;

  std::string column{};
  double time = 0, actual = 0, expected = 0, error = 0, scale = 0;
  double ratio = 0;  ///< Infinite if a value is missing or not finite.

  bool acceptable() const { return ratio <= 1; }
  std::string text() const;
};

/// The table must have rows at the reference's times, as a run with its `every` has.
Disagreement worst_disagreement(const RuleReference& reference, const Table& table);

}  // namespace epistep::test
