// Formulas that are evaluated for all values of a series at once, as loops over arrays.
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
  /// The inputs of the formulas, or their numbers.
  template <class Array, class Scalar>
  struct Inputs {
    std::vector<Array> arrays;
    std::vector<Scalar> scalars;
  };
  using Values = Inputs<std::vector<double>, double>;
  using Build = std::function<Vector(const Vector& known, const Inputs<Expr, Expr>& given)>;

  /// The arrays `of_data` never change, and there is at least one. Each call gives the other
  /// inputs.
  DataFormulas(std::vector<std::vector<double>> of_data, std::size_t arrays, std::size_t scalars,
               const Build& build);

  /// The results of each formula in turn.
  std::vector<double> each(const Values& given) const;
  /// The sum of the first formula over the values.
  double sum(const Values& given) const;

 private:
  struct Workspace {
    Workspace(const ArrayCode& of_code, std::size_t slots)
        : frame(slots, 1), code(of_code, frame) {}

    Frame frame;
    ArrayCode::Bound code;
  };

  template <class Use>
  void evaluate(const Values& given, const Use& use) const;
  /// After the scalars come the given arrays, the known ones, and the results.
  Slot array(std::size_t index) const { return static_cast<Slot>(first_ + index * stride_); }
  Slot known(std::size_t index) const { return array(arrays_ + index); }
  Slot result(std::size_t index) const { return known(known_.size() + index); }

  /// With each costly function of them alone, which is worked out only once.
  std::vector<std::vector<double>> known_;
  std::size_t length_;
  std::size_t stride_;
  std::size_t first_;
  std::size_t arrays_;
  std::size_t count_ = 0;
  ArrayCode code_;
  Pool<Workspace> workspaces_;
};

}  // namespace epistep
