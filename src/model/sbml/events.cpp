// SBML's events as `when` statements. The options that spell out SBML's order of things are written
// only where they can matter.
#include <fmt/core.h>

#include <algorithm>
#include <optional>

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
    for (const Trigger& event : events) {
      if (event.delay && fixed_value(event.delay) != 0) {
        document_.fail(event.line,
                       fmt::format("an event with a delay is not supported, unless that is always "
                                   "0; here it is {}",
                                   text_of(event.delay)));
      }
    }
    std::ranges::stable_sort(events, std::greater(),
                             [&](const Trigger& event) { return priority(event); });
    refuse_overtaking();
    std::vector<Statement> statements;
    for (const Trigger& event : events) {
      if (const auto statement = write_event(event)) statements.push_back(*statement);
      for (const Change& change : event.changes) set_before_.insert(change.target);
    }
    return statements;
  }

 private:
  double fixed_value(const Formula& formula) {
    document_.fix(formula);
    return start_.of(formula).low;
  }

  double priority(const Trigger& event) {
    return event.priority ? fixed_value(event.priority) : -unbounded;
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

  /// In the model language, an event triggered by another runs after all that were already due. In
  /// SBML it runs before those of lower priority. Refuses a model in which that could matter.
  void refuse_overtaking() {
    struct Footprint {
      const Trigger* event;
      double priority;
      Entities watches;
      Entities reads{};
      Entities sets{};
    };
    std::vector<Footprint> all;
    for (const Trigger& event : document_.events) {
      if (!event.priority) continue;
      Footprint& each =
          all.emplace_back(Footprint{&event, priority(event), inputs(event.condition)});
      each.reads = each.watches;
      for (const Change& change : event.changes) {
        each.sets.insert(change.target);
        each.reads.merge(inputs(change.value));
      }
    }
    for (const Footprint& second : all) {
      const auto first = std::ranges::find_if(all, [&](const Footprint& each) {
        return &each != &second && overlap(each.sets, second.watches);
      });
      for (auto waiting = first; waiting != all.end() && ++waiting != all.end();) {
        if (waiting->priority >= second.priority ||
            !(overlap(second.sets, waiting->sets) || overlap(second.sets, waiting->reads) ||
              overlap(waiting->sets, second.reads)))
          continue;
        document_.fail(second.event->line,
                       fmt::format("event priorities are not supported where one event (line {}) "
                                   "may set off this one ahead of a third (line {})",
                                   first->event->line, waiting->event->line));
      }
    }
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
    const auto is_given = [](const Entity* each) { return each != nullptr && each->is_fixed; };
    const bool holds = start_.of(condition).high != 0;
    Statement statement{"when ", {{condition, ""}}, event.title};
    if (std::ranges::all_of(watched, is_given)) {
      if (!holds || event.initially_true) return {};
      statement = {"at ", {{number(0), ""}}, event.title};
    } else {
      std::string& options = statement.pieces[0].second;
      const bool is_only_timed = watched == Entities{nullptr};
      if (!event.initially_true && (holds || !is_only_timed)) options += " initially false";
      if (!event.is_persistent && overlap(watched, set_before_)) options += " unless undone";
    }
    add_actions(event, statement);
    return statement;
  }

  /// All values of an event are worked out before it sets any.
  void add_actions(const Trigger& event, Statement& statement) {
    const auto act = [&](const std::string& target, const char* sign, const Formula& value) {
      statement.pieces.back().second +=
          fmt::format("{} {} {} ", statement.pieces.size() == 1 ? ":" : ";", target, sign);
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
      const bool follows_others = overlap(used, set_before_);
      if (!event.uses_trigger_values && follows_others && overlap(used, own)) {
        // It must see what earlier events did, but not what this one does.
        const std::string kept = document_.fresh_name(target->name + "_next");
        document_.order.push_back(
            &document_.add({.name = kept, .initial = number(0), .role = Entity::Role::Switched}));
        act(kept, "=", value);
        actions.push_back({target->name, "=", named(kept)});
      } else {
        const bool is_early = overlap(used, own) || (event.uses_trigger_values && follows_others);
        actions.push_back({target->name, is_early ? ":=" : "=", value});
      }
      own.insert(target);
    }
    for (const auto& [target, sign, value] : actions) act(target, sign, value);
  }

  Document& document_;
  Ranges start_;
  Entities set_before_;  ///< By the events written so far.
  std::map<const Entity*, bool> varies_continuously_;
};

}  // namespace

std::vector<Statement> event_statements(Document& document) { return EventWriter(document).run(); }

}  // namespace epistep::sbml
