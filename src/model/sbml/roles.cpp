// What is constant, what is computed, and what a step advances.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "model/sbml/history.hpp"
#include "model/sbml/order.hpp"
#include "model/sbml/passes.hpp"
#include "support/text.hpp"

namespace epistep::sbml {
namespace {

using Role = Entity::Role;

void for_each_formula(Document& document, const std::function<void(Formula&, std::size_t)>& work) {
  // By index, as the work may add entities.
  for (std::size_t k = 0; k < document.entities.size(); ++k) {  // NOLINT(modernize-loop-convert)
    Entity& entity = document.entities[k];
    for (Formula* each : {&entity.initial, &entity.rule, &entity.derivative})
      work(*each, entity.line);
  }
  for (Process& process : document.processes) work(process.rate, 0);
  for (Trigger& event : document.events) {
    for (Formula* each : {&event.condition, &event.delay, &event.priority}) work(*each, event.line);
    for (Change& change : event.changes) work(change.value, event.line);
  }
}

bool is_constant(const Document& document, const Formula& formula) {
  return !any_part(formula, [&](const Math& math) {
    if (math.kind != Math::Kind::Name) return math.is_call("rateOf") || math.is_call("lag");
    return math.text == "t" || document.find(math.text)->role != Role::Constant;
  });
}

/// A species on both sides is a catalyst, and only its net change counts.
void add_processes(Document& document, const Reaction& reaction) {
  const Entity& rate = *reaction.rate;
  Process whole{rate.name, rate.title, rate.rule, {}, true};
  std::vector<Process> apart;
  for (const auto& [species, count] : reaction.participants) {
    if (count->kind != Math::Kind::Number) {
      apart.push_back({rate.name, rate.title, times(count, rate.rule), {{species, 1}}, true, true});
      continue;
    }
    const auto known = std::ranges::find(whole.changes, species, &Process::Change::state);
    if (known == whole.changes.end()) {
      whole.changes.push_back({species, count->value});
    } else {
      known->count += count->value;
    }
  }
  std::erase_if(whole.changes, [](const Process::Change& change) { return change.count == 0; });
  if (!whole.changes.empty()) document.processes.push_back(std::move(whole));
  document.processes.insert(document.processes.end(), apart.begin(), apart.end());
}

/// When a compartment changes size, the amounts in it stay and the concentrations follow.
void track_amount(Document& document, Entity& species) {
  Entity amount = species;
  amount.name = document.fresh_name(species.name + "_amount");
  amount.size.clear();
  if (amount.initial) amount.initial = times(amount.initial, named(species.size));
  species.amount = amount.name;
  species.rule = over(named(amount.name), named(species.size));
  species.role = Role::Computed;
  document.add(std::move(amount));
}

/// A rate rule gives the concentration itself, so an event that sets the size must dilute it. Like
/// any other, a concentration that the same event sets is meant for the old size.
void dilute_ruled_species(Document& document, Trigger& event) {
  for (const auto& [size, new_size] : std::vector(event.changes)) {
    if (size->kind != Entity::Kind::Size) continue;
    for (Entity& species : document.entities) {
      if (species.size != size->name || !species.derivative) continue;
      auto own = std::ranges::find(event.changes, &species, &Change::target);
      if (own == event.changes.end())
        own = event.changes.insert(event.changes.begin(), {&species, named(species.name)});
      own->value = over(times(own->value, named(size->name)), new_size);
    }
  }
}

void redirect_to_amounts(Document& document) {
  for (Process& process : document.processes) {
    for (Process::Change& change : process.changes) {
      if (!change.state->amount.empty()) change.state = document.find(change.state->amount);
    }
  }
  for (Trigger& event : document.events) {
    dilute_ruled_species(document, event);
    for (Change& change : event.changes) {
      const Entity& target = *change.target;
      if (!target.amount.empty())
        change = {document.find(target.amount), times(change.value, named(target.size))};
    }
  }
}

void classify_rules(Document& document) {
  const auto follows_size = [](const Entity& entity) {
    return !entity.rule && !entity.derivative && !entity.size.empty();
  };
  std::vector<std::string> tracked;
  for (Entity* entity : in_order_of_use(document, [&](const Entity& each) {
         return follows_size(each) ? named(each.size) : each.rule;
       })) {
    const Entity* const size = follows_size(*entity) ? document.find(entity->size) : nullptr;
    const bool is_counted = size != nullptr && document.counts && entity->is_compartment &&
                            !(size->initial && size->initial->is(1));
    if (is_counted || (size != nullptr && size->role != Role::Constant)) {
      track_amount(document, *entity);
      tracked.push_back(entity->name);
    } else if (entity->rule && is_constant(document, entity->rule)) {
      entity->initial = std::exchange(entity->rule, nullptr);
    } else if (entity->rule) {
      entity->role = Role::Computed;
    }
  }
  redirect_to_amounts(document);
  if (tracked.empty()) return;
  document.notes.push_back(fmt::format(
      "a compartment changes size, so amounts such as {} are solved for; --columns gives the "
      "concentrations {}",
      document.find(tracked[0])->amount, some_of(tracked)));
}

Formula derivative_of(const Document& document, const Entity& entity, std::size_t line) {
  if (entity.derivative) return entity.derivative;
  if (!entity.amount.empty()) {
    const Formula dilution =
        times(named(entity.name), derivative_of(document, *document.find(entity.size), line));
    return over(minus(derivative_of(document, *document.find(entity.amount), line), dilution),
                named(entity.size));
  }
  if (entity.rule) {
    document.fail(
        line,
        fmt::format("rateOf is not supported for '{}', which has an assignment rule", entity.name));
  }
  std::vector<Part> terms;
  for (const Process& process : document.processes) {
    for (const auto& [state, count] : process.changes) {
      if (state == &entity) terms.push_back({times(number(count), process.rate)});
    }
  }
  return as_change_of(entity, sum_of(terms));
}

void resolve_rates_of_change(Document& document) {
  std::map<std::string, std::string> names;
  for_each_formula(document, [&](Formula& formula, std::size_t line) {
    formula = replace(formula, [&](const Formula& part) -> Formula {
      if (!part->is_call("rateOf")) return nullptr;
      const Math& argument = *(*part)[0];
      if (argument.kind != Math::Kind::Name || argument.text == "t")
        document.fail(line, "rateOf takes the id of a species, compartment or parameter");
      std::string& name = names[argument.text];
      if (name.empty()) {
        name = document.fresh_name(argument.text + "_rate");
        document.add({.kind = Entity::Kind::Helper,
                      .name = name,
                      .line = line,
                      .rule = derivative_of(document, *document.find(argument.text), line),
                      .role = Role::Computed,
                      .is_rate_of = true});
      }
      return named(name);
    });
  });
}

void check_values(Document& document) {
  for_each_formula(document, [&](const Formula& formula, std::size_t /*line*/) {
    any_part(formula, [&](const Math& math) {
      if (const Entity* const used =
              math.kind == Math::Kind::Name ? document.find(math.text) : nullptr;
          used != nullptr && !used->initial && !used->rule)
        document.fail(used->line, fmt::format("'{}' has no value", used->name));
      return false;
    });
  });
  for (const Entity& entity : document.entities) {
    if (entity.role != Role::Constant && !entity.initial && !entity.rule)
      document.fail(entity.line, fmt::format("'{}' has no initial value", entity.name));
    const Entity* const factor = document.find(entity.conversion);
    if (factor != nullptr && !factor->initial && !factor->rule)
      document.fail(factor->line, fmt::format("'{}' has no value", factor->name));
  }
}

/// A model needs a state, even if only rules and events act in it.
void ensure_a_state(Document& document) {
  if (std::ranges::count(document.entities, Role::State, &Entity::role) > 0) return;
  bool found = false;
  for (Entity& entity : document.entities) {
    const bool is_species = entity.kind == Entity::Kind::Species && entity.initial && !entity.rule;
    if (entity.role != Role::Switched && !is_species) continue;
    entity.role = Role::State;
    found = true;
  }
  if (found) return;
  std::vector<std::string> computed;
  for (const Entity& entity : document.entities) {
    if (entity.rule && entity.kind != Entity::Kind::Helper) computed.push_back(entity.name);
  }
  if (computed.empty()) document.fail(0, "the model has no species, rule or event to simulate");
  document.add({.name = document.fresh_name("elapsed"),
                .initial = number(0),
                .derivative = number(1),
                .role = Role::State});
  document.notes.push_back("the model has only assignment rules; --columns gives " +
                           some_of(computed));
}

}  // namespace

void assign_roles(Document& document) {
  for (const Reaction& reaction : document.reactions) add_processes(document, reaction);
  for (const Trigger& event : document.events) {
    for (const Change& change : event.changes) change.target->role = Role::Switched;
  }
  for (Entity& entity : document.entities) {
    // A catalyst, or a species that nothing touches, is a column all the same.
    const bool floats = entity.kind == Entity::Kind::Species && !entity.is_boundary && !entity.rule;
    entity.is_compartment = floats && !entity.derivative;
    if (floats || entity.derivative) entity.role = Role::State;
  }
  ensure_a_state(document);
  classify_rules(document);
  resolve_rates_of_change(document);
  check_values(document);
  History history(document);
  for_each_formula(document,
                   [&](Formula& formula, std::size_t) { formula = history.spelled_out(formula); });
  for (Entity* entity : in_order_of_use(document, [](const Entity& each) { return each.rule; })) {
    entity->uses_state = entity->role == Role::State;
    for (const std::string& name : names_in(entity->rule)) {
      const Entity* const used = document.find(name);
      entity->uses_time |= used == nullptr || used->uses_time;
      entity->uses_state |= used != nullptr && used->uses_state;
    }
    // No initial value of the language may look into the past either.
    entity->uses_time |=
        any_part(entity->rule, [](const Math& math) { return math.is_call("lag"); });
  }
}

}  // namespace epistep::sbml
