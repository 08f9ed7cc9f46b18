// Which side of each switch one run is on, and along which it slides. The modes stay the same
// during a step. The step is cut at the first time at which one is no longer valid, and they are
// chosen anew.
#pragma once

#include <optional>

#include "integrate/adaptive/integrator.hpp"

namespace epistep {

/// The modes themselves are in the run's slots, where the kernel reads them.
class SwitchModes {
 public:
  explicit SwitchModes(const AdaptiveIntegrator& integrator)
      : integrator_(integrator), switching_(integrator.switching) {}

  void begin(const RunState& run);

  // In switch_modes.cpp

  /// Chooses the modes at the present state. A threshold that it would reach within `horizon`
  /// counts as reached. Throws RunFailure if no choice is consistent.
  void choose(const RunState& run, double horizon = 0);
  /// Whether several weights depend on one another, so that the step needs Newton's method.
  bool is_coupled() const { return is_coupled_; }
  /// See `Switch::is_approximated`.
  bool slides_approximately(const RunState& run) const;
  const SwitchTapes& tapes() const { return integrator_.tapes(is_coupled_); }

  // In switch_events.cpp

  struct Inspection {
    bool has_converged = true;  ///< If not, the weights change too much for a step so long.
    std::optional<double> event{};
  };
  /// Finds the first time within an accurate step at which a mode is no longer valid.
  Inspection inspect(const RunState& run, const DenseOutput& step);
  /// After the step is taken up to that time, or less far. Returns whether to `choose` again.
  bool finish(const RunState& run, const DenseOutput& step);

  /// Whether that step has ended on a threshold of the second order, about which the state swings.
  bool is_swinging() const {
    return reached_ && reached_->kind == Guard::Kind::Level && order(reached_->index) == 2 &&
           memory_[reached_->index].crossings > 4;
  }

  // In emptying.cpp

  /// At the end of the step, empties each compartment that has run out but for rounding, or would
  /// within `horizon`: its flows take the rest with them. Returns whether there was any.
  bool empty_spent(const RunState& run, const DenseOutput& step, double horizon) const;

  /// Whether the compartment that has run out still holds its rest, which had nowhere to go but
  /// round a circle of empty ones.
  bool keeps_rest(const DenseOutput& step) const {
    return event_ && event_->first.kind == Guard::Kind::Contents &&
           step.last[event_->first.index] > 0;
  }

  /// Whether some compartment drains by a root, such as `sqrt(S)`, whose slope at 0 is infinite.
  bool has_roots() const { return !switching_.network.root_demands.empty(); }
  /// Such a compartment settles within a moment once it begins to fill.
  bool starts_to_fill_against_root(const RunState& run) const;

  /// A Patankar step hides when a compartment has emptied within it. If one has, this is a share of
  /// the step that ends a little before that.
  std::optional<double> share_before_emptying(const RunState& run, const DenseOutput& step) const;

 private:
  using Quantity = SlidingSystem::Quantity;
  /// A quantity that is not negative while a mode is valid.
  struct Guard {
    enum class Kind : std::uint8_t {
      Level,     ///< The state stays on its side of the switch.
      Turn,      ///< It has not yet turned back towards the switch.
      Lower,     ///< The sliding weight is at least 0,
      Upper,     ///< and at most 1.
      Shares,    ///< Those of a SharedDrain add up to at most 1.
      Contents,  ///< A drained compartment is not negative.
    };
    Kind kind;
    std::size_t index;  ///< Of the switch; or of the SharedDrain, or the state.
  };
  struct Memory {
    /// How far the level may be on the wrong side, or off 0 while it slides, by the error of steps.
    double offset = 0;
    double slope_offset = 0;  ///< The same for its slope, in sliding of the second order.
    double slack = 1;         ///< A factor on rounding, which grows while events make no progress.
    std::size_t crossings = 0;
    bool is_at_zero = false;  ///< It switches where a drained compartment empties.
    /// Its compartment has begun to fill, though perhaps so gently that it is still empty.
    bool is_released = false;
    bool is_closing_in = false;  ///< It will slide from its next turning point.
  };
  enum class Side : std::uint8_t { Below, Above, Sliding };

  const Switch& switch_at(std::size_t k) const { return switching_.network.switches[k]; }
  int order(std::size_t k) const { return switching_.sliding.equations[k].order; }
  double value(std::size_t k, Quantity quantity) const {
    return report_[k * SlidingSystem::quantities + quantity];
  }
  Side side(const RunState& run, std::size_t k) const;
  void set_side(const RunState& run, std::size_t k, Side side);
  bool is_shared_drain_empty(const RunState& run, std::size_t k) const;
  bool is_held_empty(const RunState& run, std::size_t state) const;
  /// See `choose_traces`.
  double trace_of(const RunState& run, const Switching::Drained& own) const {
    return run.lane[switch_at(own.switches.front()).extra_slot()];
  }
  /// What rounding may leave in a level, or in a residual.
  double level_noise(std::size_t k) const {
    return 1e-13 * memory_[k].slack * value(k, Quantity::size);
  }
  /// Whether a slide can end on the lower side.
  bool has_lower(std::size_t k) const {
    const Switch::Kind kind = switch_at(k).kind;
    return kind == Switch::Kind::Threshold ||
           (kind == Switch::Kind::Share && memory_[k].is_at_zero);
  }
  double residual_noise(std::size_t k) const {
    return 1e-12 * memory_[k].slack * value(k, Quantity::gross);
  }
  double share_limit(std::size_t drain) const;
  /// The swing about a threshold, as a share of its size, that sliding of the second order
  /// replaces.
  double least_swing() const { return 5 * integrator_.settings.tol; }

  void update(const RunState& run);
  bool solve_weights(const RunState& run);
  bool are_weights_valid(const RunState& run) const;
  bool release_saturated(const RunState& run);
  void choose_traces(const RunState& run) const;
  bool place_by_levels(const RunState& run, double horizon);
  void place_empty(const RunState& run);
  std::vector<std::size_t> layers(const RunState& run, std::size_t state) const;
  void slide_in_layer(const RunState& run, std::size_t state, std::size_t layer);
  void set_shared_drain(const RunState& run, std::size_t drain, bool is_empty);
  void leave(const RunState& run, std::size_t k, Side towards);
  bool correct(const RunState& run, std::size_t k);
  bool correct_all(const RunState& run);
  void apply_event(const RunState& run, Guard event);
  void list_guards(const RunState& run);
  double guard_value(const RunState& run, Guard guard) const;
  void evaluate_guards(const RunState& run, double t, const DenseOutput& step);
  double locate(const RunState& run, const DenseOutput& step, Guard guard, const Polynomial& curve,
                double share);
  bool pass_on_rest(const RunState& run, const DenseOutput& step, std::size_t state,
                    std::span<const double> rates) const;

  const AdaptiveIntegrator& integrator_;
  const Switching& switching_;
  std::vector<Memory> memory_;
  std::vector<Guard> guards_;
  std::vector<double> report_;
  bool is_coupled_ = false;
  bool needs_report_ = false;                      ///< Some guard is more than a level.
  bool is_placed_ = false;                         ///< The first modes have been chosen.
  std::optional<std::pair<Guard, double>> event_;  ///< That `inspect` has found, with its time.
  std::optional<Guard> reached_;                   ///< That the last step has ended on.
};

}  // namespace epistep
