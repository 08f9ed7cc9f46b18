// The expressions of `--columns` and `--measure`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "graph/tape.hpp"
#include "model/definition.hpp"
#include "model/language/syntax.hpp"

namespace epistep {

struct Output {
  NodeId formula = 0;
  Tape tape;
  /// If the expression is just that state, which needs no tape.
  std::optional<std::size_t> state;
  /// A row has its value from just before any event or jump at that time.
  bool is_left_limit = false;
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

/// A column for a formula that is already on the graph of a model with `observations`.
std::string column_of_formula(NodeId formula, bool is_left_limit);

/// Whether the call is a measure, such as `peak(I)`.
bool is_measure(const Term& call);

/// These may add states and lags to the model. They throw InputError.
Expr output_formula(Definition& model, std::string_view option, std::string_view text);
Output read_column(Definition& model, const std::string& text);
Measure read_measure(Definition& model, const std::string& named);

}  // namespace epistep
