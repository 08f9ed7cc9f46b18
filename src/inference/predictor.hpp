// What the model gives at the data's times, for many values of the unknowns side by side.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "inference/log_density.hpp"
#include "inference/observation_times.hpp"
#include "inference/unknowns.hpp"
#include "integrate/batch_runner.hpp"

namespace epistep {

struct Prediction {
  /// The columns, each at every time, and then the fixed formulas. With slopes, a block of
  /// sensitivities of the same size follows for each coordinate.
  std::vector<double> values;
  std::string failure;
  bool may_be_the_tangents = false;  ///< The failure may lie in the sensitivities alone.
  bool is_abandoned = false;         ///< It failed for the limit on steps.
  std::size_t steps = 0;
  Notices notices;
};

/// What to predict.
struct Predicted {
  Model model;
  std::vector<std::string> columns;
  std::vector<NodeId> fixed;  ///< Formulas of the parameters.
  std::vector<double> times;  ///< The start of the run, and then later ones.
  double resolution = 0;      ///< Times that are closer than this count as equal.

  /// Adds the times at which the rows begin and end.
  void add_times(const std::vector<ObservationRow>& rows);
  // Places in `Prediction::values`.
  std::size_t place(std::size_t column, double time) const;
  std::size_t place_of_fixed(std::size_t index) const {
    return columns.size() * times.size() + index;
  }
  std::size_t size() const { return place_of_fixed(fixed.size()); }
};

class Predictor {
 public:
  /// The engine suits about so many `runs`. Throws InputError.
  Predictor(Predicted what, const FitOptions& options, Threads& threads, const Unknowns& unknowns,
            std::size_t runs);
  Predictor(const Predictor&) = delete;
  Predictor& operator=(const Predictor&) = delete;
  ~Predictor() = default;

  /// No result depends on the others that are asked for with it, or on the number of threads.
  std::vector<Prediction> predict(const std::vector<Coordinates>& points, bool with_slopes);

  /// A rough solution has a loose tolerance, which is enough to rank modes of the likelihood. This
  /// also removes the limit on steps, which was set for the previous tolerance.
  void set_rough(bool is_rough) {
    is_rough_ = is_rough && request_.solver.tol.value_or(1) < rough_tol;
    limit_steps(std::numeric_limits<std::size_t>::max());
  }
  void limit_steps(std::size_t most) { task_.most_attempts = most; }
  /// Later runs may take only so many more steps than a usual one.
  void expect_steps(std::size_t usual) { limit_steps(1000 + 30 * usual); }

  /// With the step or tolerance that it has chosen.
  const Solver& solver() const { return request_.solver; }
  const std::vector<std::string>& warnings() const { return task_.warnings; }
  /// Unknowns whose sensitivities are by central differences.
  const std::vector<std::size_t>& differenced() const { return differenced_; }
  std::size_t runs() const { return runs_; }

  const Predicted predicted;

 private:
  static constexpr double rough_tol = 1e-3;

  void write_fixed();
  void add_fixed(const Coordinates& at, Prediction& prediction) const;
  const BatchRunner& runner(bool with_tangents);
  std::vector<Prediction> solve(const std::vector<Coordinates>& points, bool with_tangents);
  Prediction read(const Ensemble& ensemble, std::size_t lane, const Coordinates& at) const;
  void add_differences(const std::vector<Coordinates>& points,
                       const std::vector<std::vector<std::size_t>>& wanted,
                       std::vector<Prediction>& predictions);

  Threads& threads_;
  const Unknowns& unknowns_;
  Task task_;
  Request request_;
  /// The fixed formulas, and then their derivatives, from the value of unknown j in slot j.
  Tape fixed_;
  std::vector<std::pair<std::size_t, std::size_t>> fixed_slopes_;  ///< The formula and the unknown.
  // The unknowns that any column depends on.
  std::vector<std::size_t> exact_;
  std::vector<std::size_t> differenced_;
  bool is_rough_ = false;
  std::size_t runs_ = 0;

  std::array<std::optional<BatchRunner>, 4> runners_;  ///< By roughness and tangents, once needed.
};

}  // namespace epistep
