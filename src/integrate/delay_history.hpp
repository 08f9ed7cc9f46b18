// The past of one run, as far back as its delays reach.
#pragma once

#include <vector>

#include "compile/plan.hpp"
#include "integrate/dense_output.hpp"
#include "integrate/task.hpp"
#include "integrate/transit.hpp"

namespace epistep {

struct RunState;

/// See `RunState::delay_at`.
double varying_delay(const RunState& run, std::size_t k, double t, const DenseOutput* step);

class DelayHistory {
 public:
  DelayHistory(const Plan& plan, const Task& task, Lane lane)
      : plan_(plan), task_(task), lane_(lane) {}

  /// At the start of a run. `phi_ratio` is phi / h. Throws RunFailure for an invalid delay.
  void begin(const RunState& run, double phi_ratio);

  void bind(Lane lane) { lane_ = lane; }
  /// After parameters were set from outside. Throws RunFailure if that has changed a delay.
  void check_delays() const;

  /// Gives a step the polynomials that it needs; see `HistoryInput`.
  void supply(const RunState& run, std::size_t degree, double from, double to);
  /// The step that was last supplied has been taken, in whole or as far as the step goes.
  void append(const RunState& run, const DenseOutput& step);

  /// For one that varies: as it was at the end of the last step.
  double delay(std::size_t k) const { return delays_[k]; }
  double end() const { return pieces_.empty() ? task_.from : pieces_.back().to; }
  /// At a jump, `side` chooses: 1 for the value after it, and -1 for that before.
  double value(std::size_t series, double t, double side = 1) const;
  double slope(std::size_t series, double t, double side = 1) const;

  /// The rate at which the earlier departures of a delayed flow come due, for one of `Plan::past`.
  double arrival_rate(std::size_t input, double t, double side = 1) const;

  /// For adaptive steps, which may reach neither into themselves nor over much detail of the past.
  double longest_step(const RunState& run) const;
  /// With delays that vary: how far what was supplied is from the truth along the attempted step,
  /// where 1 is what the tolerance allows. The next attempt takes its lags from this one.
  double misfit(const RunState& run, const DenseOutput& step, double tol);

  /// Whether a step may end early on its dense output, at a trigger or a threshold.
  bool steps_may_be_cut = false;

 private:
  struct Piece {
    double from;
    double to;
    double share(double t) const { return std::clamp((t - from) / (to - from), 0.0, 1.0); }
  };
  /// The accounts of a delayed flow, which make all that leaves arrive exactly once.
  struct DelayAccount {
    double earlier_rate = 0;  ///< Of departures before the start.
    double owed = 0;          ///< Due before this step, but not delivered.
    Transit transit{};        ///< If its delay varies.
    double due = 0;           ///< In this step, with that.
  };

  std::size_t find(double t) const;
  const Polynomial& curve(std::size_t piece, std::size_t series) const {
    return curves_[piece * plan_.remembered.size() + series];
  }
  double departures(std::size_t input, double from, double to) const;
  /// How many earlier departures come due between those times.
  double due_between(std::size_t input, double from, double to) const;
  /// Whether some who leave in the step arrive in it, by more than the rounding of time.
  bool is_within_step(double delay) const;
  double deliverable(std::size_t input) const;
  void supply_arrivals(std::size_t input, Lane values);
  void settle_accounts(const DenseOutput& step);

  double supplied_value(std::size_t input, double share) const;
  /// If not, arrivals are spread evenly over the step.
  bool shapes_arrivals(std::size_t input) const;

  // In varying_delays.cpp
  bool varies(std::size_t input) const {
    return plan_.varying_delays[plan_.past[input].delay].has_value();
  }
  double expected_delay(const RunState& run, std::size_t k, double t) const;

  void send_off(const RunState& run, std::size_t input, const DenseOutput& step);

  const Plan& plan_;
  const Task& task_;
  Lane lane_;
  std::vector<double> delays_;
  std::vector<double> initial_;
  std::vector<DelayAccount> accounts_;  ///< For each of `Plan::past`; unused for lags.
  std::vector<Piece> pieces_;
  std::vector<Polynomial> curves_;
  Piece supplied_{};
  Piece attempted_{};
  std::vector<Polynomial> attempted_delays_;  ///< Along that step.
  std::size_t degree_ = 0;
};

/// Throws RunFailure if it is negative or not finite.
double checked_delay(const RunState& run, double delay, double t);

}  // namespace epistep
