// Bands over time, from the curves of a sweep as they arrive.
#pragma once

#include <map>
#include <vector>

#include "epistep/sweep.hpp"
#include "experiments/failures.hpp"
#include "stats/quantile_sketch.hpp"

namespace epistep {

/// One run's curves, with the columns `run` and `time` before them.
Table path_of(const Model& model, const SweepResult& part, std::size_t row);

/// It keeps every curve of a deterministic sweep, and a summary of those of a stochastic one.
class BandBuilder {
 public:
  /// Throws InputError.
  BandBuilder(Model model, SweepOptions options, std::vector<double> levels);

  /// In the order of the sweep. How that is cut into parts changes nothing.
  void add(const SweepResult& part);
  /// `sweep` gives the warnings and notes.
  RunResult finish(const SweepResult& sweep);

 private:
  /// The runs for one value of `by`.
  struct Group {
    double value;
    std::vector<std::vector<double>> curves{};  ///< Not yet in the sketches.
    std::vector<QuantileSketch> sketches{};     ///< By column, then time.
  };

  void begin(const Curves& curves);
  void summarise(Group& group) const;
  void fill(Group& group, std::size_t first_row, Table& table) const;

  Model model_;
  SweepOptions options_;
  std::vector<double> levels_;
  bool is_stochastic_;
  Curves layout_;
  std::size_t cells_ = 0;
  std::size_t room_ = 0;
  std::vector<Group> groups_;
  std::map<double, std::size_t> places_;
  SweepFailures failures_;
  Table paths_;
};

}  // namespace epistep
