// Formulas of an observed value, its mean and a spread, evaluated for all values of a series at
// once.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "engine/arrays/array_code.hpp"
#include "support/pool.hpp"

namespace epistep {

/// Threads may share it.
class DataFormulas {
 public:
  using Build = std::function<Vector(Expr x, Expr mean, Expr spread)>;

  DataFormulas(const std::vector<double>& values, const Build& build);

  /// The results of each formula in turn.
  std::vector<double> each(std::span<const double> means, double spread) const;
  /// The sum of the first formula over the values.
  double sum(std::span<const double> means, double spread) const;

 private:
  struct Workspace {
    Workspace(const ArrayCode& of_code, std::size_t slots)
        : frame(slots, 1), code(of_code, frame) {}

    Frame frame;
    ArrayCode::Bound code;
  };

  template <class Use>
  void evaluate(std::span<const double> means, double spread, const Use& use) const;
  Slot array(std::size_t index) const { return static_cast<Slot>((1 + index) * stride_); }

  std::size_t length_;
  std::size_t stride_;
  /// The values, and then each costly function of them alone, which is worked out only once.
  std::vector<std::vector<double>> known_;
  std::size_t count_ = 0;
  ArrayCode code_;
  Pool<Workspace> workspaces_;
};

}  // namespace epistep
