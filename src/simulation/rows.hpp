// Rows of output, read off the solution as it passes. No step is cut short for one.
#pragma once

#include <functional>
#include <vector>

#include "engine/interpreter/instruction_set.hpp"
#include "simulation/course.hpp"

namespace epistep {

/// Where rows go. After `size`, the times are infinite for `widest_vector` more, and each column
/// has room for as many.
struct RowWindow : RowCursor {
  std::size_t size = 0;
  bool each_step = false;  ///< The steps set the times.
  /// Takes that many rows when the window is full, and moves it on. May be empty.
  std::function<void(RowWindow& window, std::size_t count)> drain;
};

class Rows {
 public:
  void begin(const Course& course);

  /// The time of the next row that is due.
  double next() const {
    return window.filled < window.size ? window.times[window.filled] : never_again;
  }

  /// Writes the rows from the start of the segment to just short of its end. The row at the end
  /// waits for what happens there.
  void observe(const Course& course, const Segment& segment);
  /// Writes the row that is due now, if the run has a state, and hands over all. Rows that it
  /// never reached are NaN.
  void finish(const Course& course, bool has_state);

  RowWindow window;

 private:
  void write_formulas(const Course& course, std::size_t row, const Segment* segment);
  void advance(std::size_t count);

  decltype(InstructionSet::sample) sample_ = instruction_set().sample;

  bool has_formulas_ = false;
  /// By state: what to add to an incidence counter to get the amount since the last row.
  std::vector<double> carried_;
};

}  // namespace epistep
