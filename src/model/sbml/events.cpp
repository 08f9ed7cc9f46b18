// SBML's events as `when` statements. The options that spell out SBML's order of things are written
// only where they can matter.
#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "model/sbml/passes.hpp"
#include "model/sbml/ranges.hpp"

namespace epistep::sbml {
namespace {

using Entities = std::set<const Entity*>;

bool overlap(const Entities& a, const Entities& b) {
  return std::ranges::any_of(a, [&](const Entity* each) { return b.contains(each); });
}

class EventWriter {
 public:
  explicit EventWriter(Document& document)
      : document_(document), start_(document, Ranges::View::Start) {}

  std::vector<Statement> run() {
    std::vector<Trigger>& events = document_.events;
    if (events.size() == 1) events[0].priority = nullptr;
    for (Trigger& event : events) {
      if (event.delay && event.delay->is(0)) event.delay = nullptr;
      for (const Change& change : event.changes) ++setters_[change.target];
    }
    choose_priorities();
    std::vector<Statement> statements;
    for (const Trigger& event : events) {
      if (const auto statement = write_event(event)) statements.push_back(*statement);
      for (const Change& change : event.changes) set_before_.insert(change.target);
    }
    return statements;
  }

 private:
  /// Without priorities, the language looks at the triggers only after all events that are due.
  /// That would miss a condition that one event turns on and another off.
  void choose_priorities() {
    std::vector<Trigger>& events = document_.events;
    has_priorities_ =
        std::ranges::any_of(events, [](const Trigger& each) { return each.priority != nullptr; });
    if (has_priorities_) {
      document_.notes.emplace_back(
          "events that are due together with the same priority act in a random order, which "
          "follows from --seed");
      return;
    }
    has_priorities_ = std::ranges::any_of(events, [&](const Trigger& each) {
      std::size_t count = 0;
      for (const Entity* watched : inputs(each.condition)) count += setters_[watched];
      return count > 1;
    });
    // The others come after it, in their order.
    if (has_priorities_) events.front().priority = number(1);
  }

  /// All that it uses, also through rules.
  Entities inputs(const Formula& formula) const {
    Entities found;
    for (std::vector<Formula> pending{formula}; !pending.empty();) {
      const std::vector<std::string> names = names_in(pending.back());
      pending.pop_back();
      for (const std::string& name : names) {
        const Entity* const entity = document_.find(name);
        if (found.insert(entity).second && entity != nullptr) pending.push_back(entity->rule);
      }
    }
    return found;
  }

  bool is_time(const Formula& formula) const {
    const Entity* const alias =
        formula->kind == Math::Kind::Name ? document_.find(formula->text) : nullptr;
    return formula->is_name("t") || (alias != nullptr && alias->rule && is_time(alias->rule));
  }

  /// Whether it varies continuously with time, rather than being piecewise constant.
  bool varies_continuously(const Formula& formula) {
    if (formula->kind == Math::Kind::Name) {
      const Entity* const entity = document_.find(formula->text);
      if (entity == nullptr || !entity->uses_time) return entity == nullptr;
      if (!varies_continuously_.contains(entity))
        varies_continuously_[entity] = varies_continuously(entity->rule);
      return varies_continuously_[entity];
    }
    return !formula->is_condition() && !formula->is_call("floor") &&
           std::ranges::any_of(formula->parts,
                               [&](const Part& part) { return varies_continuously(part.formula); });
  }

  /// `t == 5` holds for an instant, which a run would step over.
  Formula widen_instants(const Trigger& event) {
    return replace(event.condition, [&](const Formula& part) -> Formula {
      if (!part->is_call("==") ||
          (!varies_continuously((*part)[0]) && !varies_continuously((*part)[1])))
        return nullptr;
      const bool is_first = is_time((*part)[0]);
      const Formula& moment = (*part)[is_first ? 1 : 0];
      if (!is_time((*part)[is_first ? 0 : 1]) || varies_continuously(moment)) {
        document_.fail(event.line, fmt::format("the trigger '{}' is not supported, as a run passes "
                                               "such a value without meeting it; use >= or <=",
                                               text_of(part)));
      }
      Formula reached = call(">=", {named("t"), moment});
      if (part == event.condition && moment->kind == Math::Kind::Number && moment->value >= 0)
        return reached;
      const Formula width = times(number(1e-9), call("max", {moment, number(1)}));
      return call("and", {reached, call("<", {named("t"), plus(moment, width)})});
    });
  }

  std::optional<Statement> write_event(const Trigger& event) {
    Formula condition = widen_instants(event);
    if (!condition->is_condition()) condition = call("!=", {condition, number(0)});
    const Entities watched = inputs(condition);
    const auto is_given = [](const Entity* each) {
      return each != nullptr && (each->is_fixed || each->rule);
    };
    const bool holds = start_.of(condition).high != 0;
    Statement statement{"when ", {{condition, ""}}, event.title};
    const bool is_constant = std::ranges::all_of(watched, is_given);
    if (is_constant && (!holds || event.initially_true)) {
      if (!event.priority) return {};
      statement.pieces[0].first = number(0);
    }
    const auto add_option = [&](const char* word, const Formula& value) {
      statement.pieces.back().second += word;
      if (value) statement.pieces.emplace_back(value, "");
    };
    if (event.delay) add_option(" after ", event.delay);
    if (event.priority) add_option(" priority ", event.priority);
    const bool is_only_timed = watched == Entities{nullptr};
    if (is_constant || (!event.initially_true && (holds || !is_only_timed)))
      add_option(" initially false", nullptr);
    if (!event.is_persistent && (event.delay || follows_others(event, watched)))
      add_option(" unless undone", nullptr);
    add_actions(event, statement);
    return statement;
  }

  /// Whether any of these may change after the event is set off, and before it acts.
  bool follows_others(const Trigger& event, const Entities& used) {
    if (event.delay) return !used.empty();
    return has_priorities_
               ? std::ranges::any_of(used, [&](const Entity* each) { return setters_[each] > 0; })
               : overlap(used, set_before_);
  }

  /// All values of an event are worked out before it sets any.
  void add_actions(const Trigger& event, Statement& statement) {
    const char* mark = ":";
    const auto act = [&](const std::string& target, const char* sign, const Formula& value) {
      statement.pieces.back().second +=
          fmt::format("{} {} {} ", std::exchange(mark, ";"), target, sign);
      statement.pieces.emplace_back(value, "");
    };
    struct Plain {
      std::string target;
      const char* sign;
      Formula value;
    };
    std::vector<Plain> actions;
    Entities own;
    for (const auto& [target, value] : event.changes) {
      const Entities used = inputs(value);
      const bool is_late = follows_others(event, used);
      if (!event.uses_trigger_values && is_late && overlap(used, own)) {
        // It must see what earlier events did, but not what this one does.
        const std::string kept = document_.fresh_name(target->name + "_next");
        document_.order.push_back(
            &document_.add({.name = kept, .initial = number(0), .role = Entity::Role::Switched}));
        act(kept, "=", value);
        actions.push_back({target->name, "=", named(kept)});
      } else {
        const bool is_early = overlap(used, own) || (event.uses_trigger_values && is_late);
        actions.push_back({target->name, is_early ? ":=" : "=", value});
      }
      own.insert(target);
    }
    for (const auto& [target, sign, value] : actions) act(target, sign, value);
  }

  Document& document_;
  Ranges start_;
  bool has_priorities_ = false;
  std::map<const Entity*, std::size_t> setters_;  ///< How many events set each.
  Entities set_before_;                           ///< By the events written so far.
  std::map<const Entity*, bool> varies_continuously_;
};

}  // namespace

std::vector<Statement> event_statements(Document& document) { return EventWriter(document).run(); }

}  // namespace epistep::sbml
