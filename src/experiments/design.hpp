// Which values each run of a sweep gets. They follow from the number of the run alone, so threads
// and shards agree.
#pragma once

#include <vector>

#include "epistep/sweep.hpp"
#include "model/definition.hpp"
#include "stats/distribution.hpp"
#include "stats/unit_design.hpp"
#include "support/grid.hpp"

namespace epistep {

/// Null for a list or a range. Throws InputError for an unknown name.
const Distribution* distribution_of(const Variation& variation);

/// Throws InputError if that many runs of so many values each would not fit in memory.
void check_memory(std::size_t runs, std::size_t rows, std::size_t values);

/// As `sweep`, but with nothing to vary it takes one run.
SweepResult sweep_or_run(const Model& model, const SweepOptions& options,
                         const std::function<void(const SweepResult& part)>& receive);

class Design {
 public:
  static constexpr std::size_t most_shards = 1'000'000;

  /// Throws InputError.
  Design(const Definition& model, const SweepOptions& options);

  std::size_t runs() const { return runs_; }
  /// The runs of this shard, counted from 0.
  std::size_t begin() const { return begin_; }
  std::size_t end() const { return end_; }
  const std::vector<Slot>& slots() const { return slots_; }

  /// The values of one variation, for consecutive runs.
  void write(std::size_t variation, std::size_t first_run, std::span<double> values) const;

 private:
  const SweepOptions& options_;
  UnitDesign draws_;
  std::vector<Slot> slots_;
  std::vector<std::size_t> strides_;  ///< How many runs in a row share a value of the grid.
  std::size_t repeats_;               ///< Of each point, by chance.
  std::size_t runs_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
};

}  // namespace epistep
