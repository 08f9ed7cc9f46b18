// Rows of output, read off the solution as it passes. No step is cut short for one.
#pragma once

#include <functional>
#include <vector>

#include "engine/interpreter/instruction_set.hpp"
#include "integrate/run_state.hpp"

namespace epistep {

/// Where rows go. After `size`, the times are infinite for `widest_vector` more, and each column
/// has room for as many.
struct RowWindow : RowCursor {
  std::size_t size = 0;
  bool each_step = false;  ///< The steps set the times.
  /// Takes the rows when the window is full, and moves it on unless the run is over. May be empty.
  std::function<void(RowWindow& window, bool is_last)> drain{};
};

class Rows {
 public:
  void begin(const RunState& run);

  /// The time of the next row that is due.
  double next() const {
    return window.filled < window.size ? window.times[window.filled] : never_again;
  }

  /// Writes the rows from the start of the step to just short of its end. The row at the end
  /// waits for what happens there.
  /// Returns whether there were any.
  bool observe(const RunState& run, const DenseOutput& step);
  /// Before anything happens at the present time: keeps the left limits, if a row is due now.
  void keep_left_limits(const RunState& run);
  /// Writes the row that is due at the present time, if there is one.
  void write_due(const RunState& run);
  /// Sets the incidence counters to 0 at the end of the step, and keeps what they held. That keeps
  /// small amounts accurate beside large ones.
  void restart_counters(const RunState& run, const DenseOutput& step);
  /// Writes the row that is due now, if the run has a state, and hands over all. Rows that it
  /// never reached are NaN.
  void finish(const RunState& run, bool has_state);

  RowWindow window;

 private:
  double read(const RunState& run, Slot slot, double t, const DenseOutput* step) const;
  void write_formulas(const RunState& run, std::size_t row, const DenseOutput* step);
  double left_limit(const RunState& run, std::size_t column, double t,
                    const DenseOutput* step) const;
  void advance(std::size_t count);

  decltype(InstructionSet::sample) sample_ = instruction_set().sample;

  std::vector<StepCurves::Place> places_;  ///< Of the columns that are states.
  bool has_formulas_ = false;
  /// By state: what to add to an incidence counter to get the amount since the last row.
  std::vector<double> carried_;
  std::vector<double> left_limits_;  ///< By column, for the row at `left_time_`.
  double left_time_ = never_again;
};

}  // namespace epistep
