// Formulas that are kept up to date as a few inputs change, at the cost of what depends on those.
// Values are intervals, as time and the variables range over a window.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <unordered_map>
#include <vector>

#include "graph/interval.hpp"
#include "graph/tape.hpp"

namespace epistep {

/// The part that never changes.
struct IncrementalTape {
  explicit IncrementalTape(Tape formulas);

  Tape tape;
  std::vector<std::vector<NodeId>> users;  ///< Of each node.
  std::vector<std::vector<std::uint32_t>> outputs_at;
  std::vector<NodeId> inputs;
  std::unordered_map<Slot, NodeId> input_of;
};

class IncrementalValues {
 public:
  explicit IncrementalValues(const IncrementalTape& formulas);

  /// Marks each input that `read` gives another value.
  template <class Read>
  void read_inputs(const Read& read) {
    for (const NodeId id : formulas_->inputs) change(id, read(formulas_->tape.nodes()[id].slot()));
  }
  void set(Slot slot, Interval value);
  /// From now on, `at_point` asks for that input even where its interval is a point.
  void set_moving(Slot slot);
  /// Works out what follows from the marked inputs, and gives the outputs that have changed.
  const std::vector<std::uint32_t>& update();

  Interval operator[](std::size_t output) const {
    return values_[formulas_->tape.outputs()[output]];
  }
  /// At a point within the intervals. `read` is asked only for inputs that are no point, or are
  /// moving.
  double at_point(std::size_t output, const std::function<double(Slot)>& read);

 private:
  void change(NodeId id, Interval value);

  const IncrementalTape* formulas_;
  std::vector<Interval> values_;
  std::vector<bool> is_moving_;
  std::vector<bool> is_marked_;
  std::vector<NodeId> marked_;  ///< A heap, with the first node on top.
  std::vector<std::uint32_t> changed_;
  std::vector<NodeId> open_;
  std::vector<double> points_;
};

/// Weights, with their sum and a choice by weight in logarithmic time. Each sum is worked out from
/// its two parts, so no rounding builds up.
class SumTree {
 public:
  explicit SumTree(std::size_t count);

  void set(std::size_t k, double weight);
  double total() const { return sums_[1]; }
  /// The weight in which a point below the total lies, and how far into it.
  std::pair<std::size_t, double> find(double point) const;

 private:
  std::size_t leaves_;
  std::vector<double> sums_;
};

}  // namespace epistep
