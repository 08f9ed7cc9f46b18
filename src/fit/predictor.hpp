// What the model gives at the data's times, for many values of the unknowns side by side.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "fit/evidence.hpp"
#include "fit/scales.hpp"
#include "simulation/course.hpp"

namespace epistep {

struct Prediction {
  /// By series, then record. With slopes, as many follow for each coordinate.
  std::vector<double> values;
  std::string failure;
  bool may_be_the_tangents = false;  ///< That failed, and not the run itself.
  std::size_t steps = 0;
  Notices notices;
};

class Predictor {
 public:
  /// Throws InputError.
  Predictor(const Model& model, const FitOptions& options, const std::vector<UnknownScale>& scales,
            const Evidence& evidence, const std::vector<Record>& records);
  Predictor(const Predictor&) = delete;
  Predictor& operator=(const Predictor&) = delete;
  ~Predictor();

  /// No result depends on the others that are asked for with it, or on the number of threads.
  std::vector<Prediction> predict(const std::vector<Coordinates>& points, bool with_slopes);

  /// On the fit's threads, if the work is long enough.
  void for_each(std::size_t count, const std::function<void(std::size_t)>& work);

  /// A rough solution is good enough to tell one hill of the likelihood from another. It lifts the
  /// limit on steps, which was for the accuracy before.
  void set_rough(bool is_rough) {
    is_rough_ = is_rough && request_.solver.tol.value_or(1) < rough_tol;
    limit_steps(std::numeric_limits<std::size_t>::max());
  }
  void limit_steps(std::size_t most) { task_.most_attempts = most; }
  /// With the step or tolerance that it has chosen.
  const Solver& solver() const { return request_.solver; }
  const std::vector<std::string>& warnings() const { return task_.warnings; }
  /// Unknowns whose slopes are by central differences.
  const std::vector<std::size_t>& differenced() const { return differenced_; }
  std::size_t runs() const { return runs_; }

 private:
  static constexpr double rough_tol = 1e-3;

  struct Crew;
  struct Worker;
  struct Threads;

  std::vector<Prediction> solve(const std::vector<Coordinates>& points, bool with_tangents);
  void solve_block(Worker& worker, const Coordinates* points, std::span<Prediction> predictions);
  void add_differences(const std::vector<Coordinates>& points,
                       const std::vector<std::vector<std::size_t>>& wanted,
                       std::vector<Prediction>& predictions);

  const Model& model_;
  const std::vector<UnknownScale>& scales_;
  std::vector<double> times_;      ///< With the room that a RowWindow needs.
  std::vector<std::size_t> rows_;  ///< Among those, for each of a prediction's values.
  std::size_t records_;
  Task task_;
  Request request_;
  std::vector<std::size_t> exact_;
  std::vector<std::size_t> differenced_;
  bool is_rough_ = false;
  std::size_t runs_ = 0;
  std::unique_ptr<Threads> threads_;
  std::array<std::unique_ptr<Crew>, 4> crews_;  ///< By roughness and tangents, once needed.
};

}  // namespace epistep
