// The kernels of the discrete adjoint: classical Runge-Kutta steps, events and outputs, each
// forwards and in reverse. They serve any length of step, and threads share them.
#pragma once

#include "inference/adjoint/equations.hpp"
#include "inference/adjoint/row_densities.hpp"

namespace epistep {

class AdjointPrograms {
 public:
  /// The engine suits about so many gradients. Throws NoAdjoint.
  AdjointPrograms(const Likelihood& likelihood, double gradients);

  /// A program is run at the start, middle and end of a step, or at one time.
  static constexpr std::size_t stages = 3;

  struct Part {
    std::unique_ptr<Kernel> forward{};  ///< Null if it does nothing.
    std::unique_ptr<Kernel> backward{};
    /// Slots that go to the store, each at that offset from the row of the action.
    std::vector<std::pair<Slot, std::size_t>> outputs{};
    std::size_t cost = 0;
    bool reads_time = false;
    bool needs_state = false;  ///< In reverse.
  };
  // Places among the `parts`. Those of the events follow.
  static constexpr std::size_t first_past = 0;  ///< Stores what the past is before the start.
  static constexpr std::size_t step = 1;
  static constexpr std::size_t left_outputs = 2;
  static constexpr std::size_t right_outputs = 3;
  static constexpr std::size_t first_event = 4;

  /// The time that the formulas of a row see.
  double output_time(std::size_t row, bool left) const {
    return times[row] - (left && row > 0 ? closest : 0);
  }

  AdjointEquations equations;
  const std::vector<double> times;  ///< Of the outputs.
  const double closest;             ///< Times that are closer than this are one.
  /// The store has the columns as a Prediction does, then what the rows of the data choose of the
  /// unknowns, and after so many rows the past.
  std::size_t output_rows;
  Expr h;
  Expr least;  ///< The smallest compartment or rate so far.
  std::array<Expr, stages> stage_times;
  std::array<Vector, stages> stage_past;
  std::vector<Vector> knots;  ///< For each series: the values of a walk, from that at its start.
  std::vector<RowDensities> rows;
  std::vector<Part> parts;
  Part start;  ///< From the unknowns to the initial state and the coefficients.
  bool is_compiled = false;

 private:
  struct Draft {
    std::vector<Assignment> assignments{};
    std::vector<std::pair<Slot, std::size_t>> outputs{};
  };

  Vector at_stage(const Vector& formulas, std::size_t stage, const Vector& state);
  void add_output(Draft& draft, Expr formula, std::size_t offset);
  void add_state(Draft& draft, const Vector& next, Vector checks);
  void add_columns_of_time(Draft& first);
  Draft write_first_past();
  Draft write_step();
  Draft write_outputs(bool left);
  Part finish(const Draft& draft, double calls);

  Engine engine_;
};

}  // namespace epistep
