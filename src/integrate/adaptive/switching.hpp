// The switches of a model, prepared for its runs; see schemes/switching/switches.hpp.
#pragma once

#include <span>

#include "integrate/run_state.hpp"
#include "schemes/switching/sliding.hpp"

namespace epistep {

/// Formulas of the weights, as the kernel computes them.
struct SwitchTapes {
  SwitchTapes() = default;
  SwitchTapes(const Network& weighted, const SwitchedNetwork& switched,
              const SlidingSystem& sliding, const Vector& weights);

  Tape report;           ///< `SlidingSystem::report`
  Tape report_at_slots;  ///< The same at the weights in the slots. Only beside Newton's method.
  Tape derivative;       ///< Of each state.
  Tape drains;           ///< The rate of each of `Switching::outlets`.
};

struct Switching {
  Switching() = default;
  Switching(const Network& plain, Slot first_slot);

  /// A route by which a compartment drains.
  struct Outlet {
    std::size_t to;
    std::vector<std::size_t> counters;
  };
  /// A compartment that may empty in a finite time.
  struct Drained {
    std::size_t state;
    /// Its Drain, then its Shares, then the thresholds on it. While it is empty, those at 0 are
    /// like thresholds at levels a hair apart, in this order: one slides, and it is above those
    /// before.
    std::vector<std::size_t> switches{};
    std::size_t first_outlet = 0;
    std::size_t outlets = 0;
    bool is_singular = false;  ///< It drains by a share or a root, which is not smooth at 0.
    bool has_root = false;
  };

  std::size_t size() const { return network.switches.size(); }

  SwitchedNetwork network;
  SlidingSystem sliding;
  std::vector<Drained> drained;
  std::vector<std::optional<std::size_t>> place_in_drained;  ///< By state.
  std::vector<Outlet> outlets;
  Tape levels;        ///< The level and the size of each threshold and kink, at the slots' weights.
  Tape root_demands;  ///< Of `SwitchedNetwork::root_demands`.
};

/// Evaluates formulas of a network at a time within the step, or without a step, now.
void evaluate_at(const RunState& run, const Tape& tape, double t, const DenseOutput* step,
                 std::vector<double>& results);

}  // namespace epistep
