// A model's equations and events in terms of the unknowns of a fit, for the discrete adjoint.
#pragma once

#include <optional>

#include "compile/outputs.hpp"
#include "inference/adjoint/adjoint_graph.hpp"
#include "inference/likelihood.hpp"
#include "inference/start_formulas.hpp"

namespace epistep {

/// Thrown where a model needs steps that differ from lane to lane. It holds the reason.
struct NoAdjoint {
  std::string reason;
};

/// All formulas here are hoisted; see AdjointGraph.
class AdjointEquations {
 public:
  /// Throws NoAdjoint.
  explicit AdjointEquations(const Likelihood& likelihood);

  /// A quantity whose past is needed: a state with a lag, or the rate of a delayed flow.
  struct Past {
    Expr input;  ///< Its value a delay ago.
    Expr formula;
    double delay;
    bool is_zero_before;  ///< The start. Otherwise it has its first value then.
  };
  struct Column {
    Expr formula;
    bool is_left_limit;
    bool is_hoisted;  ///< If not, it is a long formula of time and the unknowns alone.
  };
  struct TimedEvent {
    std::vector<double> times;
    Vector next;    ///< Of the `carried`.
    Vector checks;  ///< None may be negative.
  };

  Definition model;
  AdjointGraph slots;
  Vector values;  ///< Of the unknowns, and then of the spreads of `--noise`.
  StartFormulas start;
  std::vector<double> known;  ///< Each slot of the model, at the first guess.
  Expr t;
  std::vector<Vector> pieces;  ///< For each series.
  /// The states that matter to what is observed, and then the parameters that events set.
  Vector carried;
  Vector initial;  ///< Of those. These are not hoisted.
  Vector derivative;
  std::vector<std::size_t> compartments;  ///< Among those,
  std::vector<std::size_t> incidences;    ///< and likewise.
  Vector checks;                          ///< Of the rates. None may be negative.
  std::vector<Past> past;
  std::vector<Column> columns;
  std::vector<TimedEvent> events;
  Tape switches;  ///< Of time, on the model's slots. See `time_switches`.

 private:
  void choose_carried(const std::vector<NodeId>& outputs);
  void translate_parameters(const Likelihood& likelihood);
  Expr present(Slot slot);
  Expr translated(NodeId formula);
  Expr without_jumps(NodeId formula);
  Expr dynamic(NodeId formula) { return slots.hoisted(without_jumps(formula)); }
  Column column(const Output& output);
  double constant(NodeId formula, const char* reason);
  Expr delayed(Expr formula, NodeId delay, bool is_zero_before);
  void add_flows();
  void add_event(const Event& event, double from, double until);

  std::map<Slot, std::size_t> places_;  ///< Among the carried.
  std::map<Slot, Expr> changing_;       ///< Parameters, pieces of series, and lags.
  std::vector<bool> is_needed_;         ///< By flow.
  std::vector<NodeId> roots_;
  Memo<NodeId> built_;
  Memo<bool> jumps_;
};

}  // namespace epistep
