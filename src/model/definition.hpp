// A model with its names resolved: states, flows and events, over one expression graph.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "epistep/data.hpp"
#include "graph/expr.hpp"
#include "model/language/source.hpp"
#include "model/time_series.hpp"
#include "stats/phase_type.hpp"

namespace epistep {

/// In place of a state's index: where births come from and deaths go.
constexpr std::size_t outside = std::numeric_limits<std::size_t>::max();

constexpr Slot time_slot = 0;

/// A parameter, a `let` or the like.
struct Quantity {
  std::string name;
  NodeId value = 0;
  Place place;
};

/// What a step advances. `value` is its initial value.
struct State : Quantity {
  enum class Kind : std::uint8_t {
    Compartment,
    Variable,    ///< Its derivative is a flow from outside, of either sign.
    Cumulative,  ///< Counts what some flows have moved since the start,
    Incidence,   ///< since the last row of output,
    Departures,  ///< or within the current step.
  };

  Kind kind = Kind::Compartment;
  std::vector<std::size_t> counted_flows;
  /// A hidden variable that follows this parameter through events, so that it has a past.
  std::optional<Slot> mirrors{};
  /// A hidden variable that is the derivative of this state by an unknown of a fit.
  std::optional<std::size_t> tangent_of{};

  /// Delayed flows that it counts at their far end.
  std::vector<std::size_t> counted_arrivals{};
  /// A hidden compartment that is a stage of a distributed delay, and the state to which it leads.
  std::optional<std::size_t> stage_towards{};

  bool is_hidden() const { return mirrors || stage_towards; }
  bool is_compartment() const { return kind == Kind::Compartment; }
  bool is_counter() const { return kind > Kind::Variable; }
};

/// A distribution as the user wrote it, such as `gamma(mean = 5, sd = s)`.
struct DistributionCall {
  const Distribution* distribution = nullptr;
  std::vector<NodeId> arguments{};  ///< Its own, whichever way they were given.
  std::string text{};
  Place place{};
};

/// Of a parameter or an initial value.
struct Prior {
  Slot slot;
  DistributionCall call;
};

struct Flow {
  std::string name;  ///< May be empty.
  Place place;
  std::size_t from = outside;
  std::size_t to = outside;
  NodeId rate = 0;
  std::optional<NodeId> delay;
  NodeId survival = 0;
  bool is_inferred = false;  ///< From differential equations, the first of which is at `place`.
  std::optional<NodeId> noise{};  ///< The intensity of its gamma white noise.
  /// Of an SBML reaction in a stochastic run: how much it changes each state, in place of its ends.
  std::vector<std::pair<std::size_t, double>> stoichiometry{};
  /// Of a distributed delay that is yet to be put in stages. `delay` is then its mean.
  std::optional<DistributionCall> delay_distribution{};
  std::string completes{};  ///< The name of the flow with a distributed delay whose far end it is.

  /// The way into a stage of `delayed`, which takes a share of some quantity.
  struct Copy {
    std::size_t first_stage;
    NodeId share;
    std::vector<std::size_t> flows;  ///< If the quantity is just what these move.
  };
  std::optional<Copy> copies{};
};

/// A distributed delay, and the stages that stand for it.
struct StagedDelay {
  DistributionCall call;
  PhaseStages<NodeId> stages;
};

/// A condition on the parameters, without which no run starts.
struct Requirement {
  NodeId condition;
  std::string message;
};

/// What runs of a model will have. The number of stages in a distributed delay suits that.
struct ExpectedValues {
  std::map<Slot, double> given;
  std::vector<Slot> varied;
  /// The least and the greatest value of each of those, if they are known.
  std::vector<std::pair<double, double>> extremes{};
  /// For a search, which needs a likelihood everywhere: a delay whose spread is beyond the range of
  /// its stages has that at the end of the range, and does not fail.
  bool saturates = false;
};

/// An `observe` line or an `--observe`, for one stratum.
struct ObservedSeries {
  struct Label {
    std::string index;  ///< Empty if the line itself gives the label.
    std::string text;
  };

  std::string column;
  std::vector<Label> labels{};
  bool is_difference = false;  ///< The column is a running total.
  /// For `--observe`, its one argument is the prediction, and the fit estimates a spread.
  DistributionCall call{};
  bool is_shorthand = false;

  /// Such as "cases[old]".
  std::string name() const;
};

/// Such as drift[3], or drift[north,3] for the walk drift[north].
std::string knot_name(std::string walk, std::size_t number);

/// The value that a state had `delay` ago.
struct Lag {
  std::size_t state;
  NodeId delay;
};

/// Sets a slot to the value, or moves that amount to it from a compartment.
struct Action {
  Slot target = 0;
  std::optional<Slot> source;
  NodeId value = 0;
  bool is_early = false;  ///< The value is worked out when the event is set off.
  /// It is for a further stratum of the action before, and acts at once with that one.
  bool joins_previous = false;
};

struct Event {
  Place place;
  bool triggered = false;
  NodeId moment = 0;  ///< The first time, or the condition of a trigger.
  std::optional<NodeId> period;
  std::vector<Action> actions;
  bool initially_false = false;   ///< A condition that holds at the start has turned true.
  bool can_be_undone = false;     ///< It is dropped if an event before it ends its condition.
  std::optional<NodeId> last{};   ///< The time after which it no longer repeats.
  std::optional<NodeId> delay{};  ///< From the trigger to its actions.
  /// If any event has one, they act one at a time, and the triggers are looked at after each.
  std::optional<NodeId> priority{};

  /// Its time or condition, with whichever of the period, last time, delay and priority it has.
  std::vector<NodeId> timing() const;
};

/// The actions that happen at once: those for the strata of each action as it is written.
std::vector<std::span<const Action>> action_groups(const Event& event);

/// A `scheme:` line, for one stratum.
struct SchemeEquation {
  NodeId residual;  ///< Its left side less its right.
  Place place;
  std::optional<std::size_t> subject;  ///< The state in its first `next`.
};

struct Symbol {
  enum class Kind : std::uint8_t { Parameter, State, Let };

  Kind kind;
  std::size_t index;  ///< Of its first stratum. The others follow, the last index changing fastest.
  std::vector<std::size_t> indices{};
};

struct Index {
  std::string name;
  std::vector<std::string> labels{};
  std::map<std::string, std::size_t, std::less<>> positions{};
  bool is_numeric = false;

  std::optional<std::size_t> find(std::string_view label) const {
    const auto found = positions.find(label);
    return found == positions.end() ? std::nullopt : std::optional(found->second);
  }
};

/// Slots: time, then the parameters, then the states. Lags are inputs far beyond those; they are
/// never stored, as whoever evaluates an expression looks them up.
struct Definition {
  static constexpr Slot first_lag_slot = 1U << 30U;
  /// Added to the slot of a state or a lag, this stands for its `next` in a user's own scheme.
  static constexpr Slot next_bit = 1U << 28U;
  static constexpr Slot step_slot = next_bit - 1;
  static constexpr Slot phi_slot = next_bit - 2;
  /// Stands for `Rt()` in an output, until its formula is put in.
  static constexpr Slot reproduction_slot = next_bit - 3;
  /// From here on, one for each of `cells`.
  static constexpr Slot first_cell_slot = next_bit / 2;

  std::shared_ptr<const Source> source;
  Graph graph;
  std::optional<std::pair<double, double>> span;
  std::string time_unit;
  std::optional<double> start_date;  ///< Of t = 0, in days since 1970.
  std::vector<Index> indices;
  std::vector<TimeSeries> series;
  std::vector<std::string> tables;    ///< The files that it has read,
  std::vector<std::string> notes;     ///< and how.
  std::vector<std::string> warnings;  ///< Of what is valid, but can hardly be meant.
  bool constant_history = false;
  std::vector<Quantity> parameters;
  std::vector<State> states;
  std::vector<Quantity> lets;
  std::vector<Prior> priors;
  std::vector<Flow> flows;
  std::vector<Lag> lags;
  std::vector<Event> events;
  std::vector<SchemeEquation> scheme;
  std::vector<std::size_t> infected;
  std::set<Slot> changed_by_events;  ///< Parameters, with those computed from them, and series.
  std::map<std::string, Symbol, std::less<>> symbols;
  /// The slots of the parameters and declared states, each after those that its value uses.
  std::vector<Slot> initial_order;
  std::vector<StagedDelay> staged_delays;
  std::vector<Requirement> requirements;
  std::optional<ExpectedValues> expected;  ///< Without them, any parameter may change.
  std::vector<Slot> delay_inputs;  ///< What the distributed delays of the file depend on, in order.
  /// The `observe` lines as text, and the slots that they read. They are resolved only when needed,
  /// as they may add states.
  std::vector<std::string> observe_lines;
  std::vector<Slot> observed_slots;
  std::vector<ObservedSeries> observations;
  std::vector<std::string> cells;      ///< The columns of the data that those read.
  std::vector<std::string> scenarios;  ///< Their names,
  std::vector<std::string> scenario_lines;
  std::set<std::string, std::less<>> named_in_scenarios;  ///< and all words in their lines.
  /// For a slot that the scenario changes: the parameter that takes any value given for it.
  std::map<Slot, Slot> baselines;
  std::set<Slot> replaced;        ///< Those of these parameters that the scenario does not read.
  std::optional<NodeId> weekday;  ///< Its formula, once it is used.
  /// The first thing in the model that a recurrence cannot show, if there is one.
  std::string beyond_recurrences;
  // Where `counter`, `mirror`, `lag_slot` and `convolve` have put what they were asked for.
  std::map<std::tuple<State::Kind, std::vector<std::size_t>, std::vector<std::size_t>>, std::size_t>
      counters;
  std::map<std::pair<NodeId, std::size_t>, NodeId> convolutions;
  std::map<Slot, std::size_t> mirrors;
  std::map<std::pair<std::size_t, NodeId>, std::size_t> lag_places;

  static Slot parameter_slot(std::size_t index) { return static_cast<Slot>(1 + index); }
  Slot state_slot(std::size_t index) const { return parameter_slot(parameters.size() + index); }
  /// Of a state or a parameter.
  Slot slot_of(const Symbol& symbol) const {
    return symbol.kind == Symbol::Kind::State ? state_slot(symbol.index)
                                              : parameter_slot(symbol.index);
  }
  Slot slot_count() const { return state_slot(states.size()); }
  bool is_parameter(Slot slot) const { return slot != time_slot && slot < state_slot(0); }
  bool is_state(Slot slot) const { return slot >= state_slot(0) && slot < slot_count(); }
  static bool is_lag(Slot slot) { return slot >= first_lag_slot; }
  std::size_t state_index(Slot slot) const { return slot - state_slot(0); }
  const Lag& lag(Slot slot) const { return lags[slot - first_lag_slot]; }
  bool has_delayed_flow() const {
    return std::ranges::any_of(flows, [](const Flow& flow) { return flow.delay.has_value(); });
  }
  /// For a lag, the slot of its state; for any other slot, itself.
  Slot present(Slot slot) const { return is_lag(slot) ? state_slot(lag(slot).state) : slot; }
  /// With the present state in place of each lag.
  Vector without_lags(const Vector& formulas);

  /// The parameter or state in a slot.
  const Quantity& quantity(Slot slot) const {
    return is_parameter(slot) ? parameters[slot - 1] : states[state_index(slot)];
  }
  bool is_compartment(Slot slot) const {
    return is_state(slot) && states[state_index(slot)].is_compartment();
  }
  /// Whether the state restarts at each row of output.
  bool is_incidence(std::size_t state) const {
    return states[states[state].tangent_of.value_or(state)].kind == State::Kind::Incidence;
  }
  /// Whether a delay can change during a run.
  bool varies(NodeId delay) const;
  bool has_varying_delay() const;
  bool has_walk() const;

  /// Whether the flow is the derivative of a variable.
  bool is_signed(const Flow& flow) const {
    return flow.to != outside && states[flow.to].kind == State::Kind::Variable;
  }

  Expr expr(NodeId id) { return {&graph, id}; }
  Expr number(double value) { return expr(graph.constant(value)); }
  Expr input(Slot slot) {
    const bool fixed = is_parameter(slot);
    return expr(graph.input(slot, slot == time_slot ? on_time : fixed ? on_parameters : on_state));
  }
  /// One of the inputs that only a user's own scheme has.
  Expr scheme_input(Slot slot) {
    const unsigned solved = slot >= next_bit && !is_lag(slot) ? on_next : 0;
    return expr(graph.input(slot, static_cast<Dependence>(on_state | on_step | solved)));
  }
  Expr state(std::size_t index) { return input(state_slot(index)); }

  /// The index of the state that counts these flows, which is added if need be.
  std::size_t counter(State::Kind kind, const std::vector<std::size_t>& counted_flows,
                      const std::vector<std::size_t>& counted_arrivals = {});

  /// The index of the state that mirrors a parameter, likewise.
  std::size_t mirror(Slot parameter);

  /// The input that holds a past value, likewise.
  Slot lag_slot(Lag wanted);

  /// "'infection' (S -> I)", or "'S -> I'" if it has no name.
  std::string label(const Flow& flow) const;
  /// "'when I > 10' (line 7)"
  std::string label(const Event& event) const;

  /// How many strata it has.
  std::size_t size(const Symbol& symbol) const;
  /// "[0-4,north]"
  std::string suffix(const std::vector<std::size_t>& by, std::size_t offset) const;
  /// The symbol of one stratum, from a name such as I[0-4] or I["0-4"]; or that of a bare name.
  std::optional<Symbol> find(std::string_view name) const;

  double days_per_unit() const;
  /// Needs `start_date`.
  double time_of_date(double days) const { return (days - start_date.value()) / days_per_unit(); }

  /// For a name such as drift[3] or drift[north,3]: the walk among the `series`, and the number of
  /// its knot, which the model need not have.
  std::optional<std::pair<std::size_t, std::size_t>> find_knot(std::string_view name) const;

  /// The slots of a parameter or declared state, of which a bare name with strata has many. A knot
  /// that the model does not have has none.
  std::vector<Slot> settable_slots(std::string_view name, std::string_view option) const;
  /// The slot of just one. `option` stands in the error if there is none.
  Slot settable_slot(std::string_view name, std::string_view option) const;

  /// Where a value that is given for that slot goes.
  Slot given_slot(Slot slot) const { return baselines.contains(slot) ? baselines.at(slot) : slot; }

  /// A note that the scenario replaces the values given for those slots, if it does.
  std::optional<std::string> replaced_note(const std::vector<Slot>& given) const;

  /// The value of every slot at the start, with some given and the rest as the file says.
  std::vector<double> initial_values(const std::map<Slot, double>& given = {}) const;

  /// What is wrong with the value for that slot, if anything.
  std::string value_fault(Slot slot, double value) const;
  /// The first that does not hold, where `read(slot)` gives each parameter; or null.
  const Requirement* unmet_requirement(const std::function<double(Slot)>& read) const;
};

/// Parses and checks a model. `knots` is empty, or has the least number of knots for each series.
Definition define(Source source, const TableReader& read_table = read_data,
                  const std::vector<std::size_t>& knots = {});

}  // namespace epistep
