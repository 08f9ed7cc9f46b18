// What a run with fixed steps does, in order. It is the same in every lane, which is what lets the
// lanes go backwards together.
#pragma once

#include "inference/adjoint/programs.hpp"

namespace epistep {

struct AdjointSchedule {
  /// Steps of at most that length, which land on each row, event, knot and jump in time.
  AdjointSchedule(const AdjointPrograms& programs, double longest_step);

  /// The times on which steps must land. Throws NoAdjoint if there are too many.
  static std::vector<double> stops(const AdjointPrograms& programs);

  struct Action {
    std::size_t part;
    /// Those of a step are just within it, so that they see one side of a jump.
    std::array<double, AdjointPrograms::stages> times;
    double h;
    std::size_t epoch;  ///< It counts the breakpoints of series that have been passed.
    std::size_t row;    ///< In the store.
    std::size_t first_lookup;
    double side = 0;  ///< A time just beside its own, at which it reads series and the past.
  };
  /// A past value: the quadratic through the three that a step has stored.
  struct Lookup {
    std::size_t row;
    std::array<double, AdjointPrograms::stages> weights;
  };

  std::vector<Action> actions;
  std::vector<double> delays;             ///< The distinct ones.
  std::vector<std::size_t> delay_places;  ///< Among those, for each past quantity.
  std::vector<Lookup> lookups;            ///< For each action, by stage and then by delay.
  std::size_t store_rows = 0;
};

}  // namespace epistep
