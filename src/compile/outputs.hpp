// The expressions of `--columns` and `--measure`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "graph/tape.hpp"
#include "model/definition.hpp"

namespace epistep {

struct Output {
  NodeId formula = 0;
  Tape tape;
  /// If the expression is just that state, which needs no tape.
  std::optional<std::size_t> state;
};

struct Measure : Output {
  enum class Kind : std::uint8_t {
    Value,  ///< Of the extreme,
    Time,   ///< or its time.
    First,  ///< The time of the peak of a truth value, if that is 1.
    Final,
    At,
    R0,  ///< Left to the sweep.
  };

  /// In `slope`, the derivative by time of a slot is read from that slot plus this.
  static constexpr Slot slope_offset = 1U << 31U;

  Kind kind = Kind::Final;
  double sign = 1;  ///< A trough is the peak of the negative.
  bool uses_time = false;
  Tape slope;
  Tape moment{};  ///< The time of `at`.

  bool is_extreme() const { return kind <= Kind::First; }
};

/// The name and the measure in "NAME=MEASURE". Without a name, both are the whole text.
std::pair<std::string, std::string> split_measure(const std::string& text);

Output output(const Definition& model, Expr formula);

/// These may add counters and lags to the model. They throw InputError.
Output read_column(Definition& model, const std::string& text);
Measure read_measure(Definition& model, const std::string& named);

}  // namespace epistep
