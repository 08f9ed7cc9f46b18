// Jump conditions for sensitivities, as in Hiskens and Pai (2000). If a discontinuity comes later
// by d, the state follows the old vector field for d longer, and the new one for d less.
#include "graph/derivative.hpp"
#include "graph/tape.hpp"
#include "sensitivity/dependence.hpp"
#include "sensitivity/forward.hpp"

namespace epistep {
namespace {

class Jumps {
 public:
  Jumps(Definition& model, const Tangents& tangents, const Vector& slopes)
      : model_(model), tangents_(tangents), slopes_(slopes), t_(model.input(time_slot)) {}

  void follow(Event& event) {
    std::vector<Action> actions;
    std::vector<Action> after;
    for (std::size_t d = 0; d < directions().size() && !slopes_.empty(); ++d) {
      if (!directions()[d].moves_states) continue;
      const Expr shift = shift_of(event, d);
      actions.push_back(setting(holder(d), shift));
      if (shift.is(0)) continue;
      move_along(d, slopes_, held(d), actions);
      move_along(d, slopes_, -held(d), after);
    }
    for (const std::span<const Action> group : action_groups(event)) {
      for (std::size_t d = 0; d < directions().size(); ++d) follow(group, d, actions);
      actions.insert(actions.end(), group.begin(), group.end());
    }
    actions.insert(actions.end(), after.begin(), after.end());
    event.actions = std::move(actions);
  }

  /// A comparison of time in a rate, as in `if(t < lockdown, a, b)`, becomes a pair of triggers.
  void watch_switches() {
    for (const NodeId id : model_.graph.reachable(ids(slopes_))) {
      const Expr condition = model_.expr(id);
      if (!is_inequality(condition.node().op) || !condition.depends(on_time) ||
          condition.depends(on_state))
        continue;
      const std::vector<Action> actions = crossing(condition);
      if (actions.empty()) continue;
      for (const Expr turn : {condition, equal(condition, 0)})
        model_.events.push_back({{}, true, turn.id, {}, actions});
    }
  }

 private:
  const std::vector<Tangents::Direction>& directions() const { return tangents_.directions(); }

  /// Auxiliary state d holds the derivative of the latest jump's time in direction d. The next one
  /// holds the time of the latest discontinuity in a rate.
  std::size_t holder(std::size_t k) {
    const auto [entry, is_new] = holders_.try_emplace(k);
    if (is_new) entry->second = add_holder(model_, "the derivative of a jump");
    return entry->second;
  }
  Expr held(std::size_t k) { return model_.state(holder(k)); }
  Action setting(std::size_t state, Expr value) const {
    return {model_.state_slot(state), {}, value.id};
  }
  Action adding(std::size_t state, Expr amount) const {
    return setting(state, model_.state(state) + amount);
  }
  Expr tangent(Expr formula, std::size_t d) const {
    return tangents_.of(model_, directions()[d], {formula}).front();
  }

  Expr slope_in_time(Expr formula) const {
    const auto seed = [&](Expr input) {
      const Slot slot = input.node().slot();
      return model_.is_state(slot) ? slopes_[model_.state_index(slot)]
                                   : model_.number(slot == time_slot ? 1 : 0);
    };
    return differentiate({formula}, seed).front();
  }

  /// The derivative of the event's time.
  Expr shift_of(const Event& event, std::size_t d) {
    const Expr moment = model_.expr(event.moment);
    if (!event.triggered) {
      if (!event.period) return tangent(moment, d);
      const Expr period = model_.expr(*event.period);
      const Expr repeats = make(Op::Floor, (t_ - moment) / period + 0.5);
      return tangent(moment, d) + repeats * tangent(period, d);
    }
    if (!is_inequality(moment.node().op)) return model_.number(0);
    const Expr gap = moment.operand(0) - moment.operand(1);
    const Expr speed = slope_in_time(gap);
    // If it is far from its threshold, the previous event triggered it, and it shares that event's
    // shift.
    const Expr is_crossing = magnitude(gap) < 1e-7 * magnitude(speed) * (1 + magnitude(t_));
    return select(is_crossing, -tangent(gap, d) / speed, held(d));
  }

  void move_along(std::size_t d, const Vector& slopes, Expr shift, std::vector<Action>& actions) {
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      if (!slopes[i].is(0))
        actions.push_back(adding(directions()[d].first_state + i, slopes[i] * shift));
    }
  }

  /// What actions that happen at once do to the tangents, which also change at once.
  void follow(std::span<const Action> group, std::size_t d, std::vector<Action>& actions) {
    const Tangents::Direction& direction = directions()[d];
    const auto seed = [&](Expr input) {
      const bool is_moving_time = input.id == t_.id && !slopes_.empty();
      return is_moving_time ? held(d) : tangents_.seed(model_, direction, input);
    };
    std::map<Slot, Expr> asked;
    for (const Action& action : group) {
      if (action.source)
        asked.try_emplace(*action.source, model_.number(0)).first->second +=
            model_.expr(action.value);
    }
    Vector values;
    for (const Action& action : group) {
      const Expr value = model_.expr(action.value);
      const Expr contents = model_.input(action.source.value_or(action.target));
      const Expr all = action.source ? asked.at(*action.source) : value;
      values.push_back(!action.source
                           ? value
                           : select(all < contents, value,
                                    all.id == value.id ? contents : ratio(value, all) * contents));
    }
    const Vector changes = differentiate(values, seed);
    std::map<std::size_t, Expr> tangents;
    const auto tangent_of = [&](Slot slot) -> Expr& {
      const std::size_t state = model_.is_parameter(slot)
                                    ? direction.holders.at(slot)
                                    : direction.first_state + model_.state_index(slot);
      return tangents.try_emplace(state, model_.state(state)).first->second;
    };
    for (std::size_t k = 0; k < group.size(); ++k) {
      const Action& action = group[k];
      if (model_.is_parameter(action.target) ? !direction.holders.contains(action.target)
                                             : !direction.moves_states)
        continue;
      if (action.source) tangent_of(*action.source) -= changes[k];
      tangent_of(action.target) =
          action.source ? tangent_of(action.target) + changes[k] : changes[k];
    }
    for (const auto& [state, value] : tangents) {
      actions.push_back(setting(state, value));
      actions.back().joins_previous = state != tangents.begin()->first;
    }
  }

  std::vector<Action> crossing(Expr condition) {
    const Expr gap = condition.operand(0) - condition.operand(1);
    const Expr brief = 1e-11 * (1 + magnitude(t_));
    const auto slopes_at = [&](Expr time) {
      return Tape(model_.graph, slopes_).substitute(model_.graph, [&](Expr input) {
        return input.id == t_.id ? time : input;
      });
    };
    const std::size_t last = directions().size();
    std::vector<Action> actions;
    for (std::size_t d = 0; d < directions().size(); ++d) {
      if (!directions()[d].moves_states || tangent(gap, d).is(0)) continue;
      // Comparisons that switch at the same time, such as `t < a` and `t >= a`, are one
      // discontinuity.
      const Expr is_new = either(equal(held(last), 0), brief < magnitude(t_ - held(last)));
      const Expr shift = select(is_new, -tangent(gap, d) / slope_in_time(gap), model_.number(0));
      move_along(d, slopes_at(t_ - brief), shift, actions);
      move_along(d, slopes_at(t_ + brief), -shift, actions);
    }
    if (!actions.empty()) actions.push_back(setting(holder(last), t_));
    return actions;
  }

  Definition& model_;
  const Tangents& tangents_;
  const Vector& slopes_;
  Expr t_;
  std::map<std::size_t, std::size_t> holders_;
};

}  // namespace

void add_tangent_actions(Definition& model, const Tangents& tangents, const Vector& slopes) {
  Jumps jumps(model, tangents, slopes);
  for (Event& event : model.events) jumps.follow(event);
  jumps.watch_switches();
}

}  // namespace epistep
