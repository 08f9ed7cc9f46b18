#include "model/sbml/history.hpp"

#include "model/sbml/order.hpp"

namespace epistep::sbml {

History::History(Document& document) : document_(document) {
  for (const Entity* entity : in_order_of_use(document, value_of)) {
    if (entity->is_rate_of) {
      changing_[entity] = number(0);
    } else if (changes_before_start(value_of(*entity))) {
      changing_[entity] = value_of(*entity);
    }
  }
}

bool History::changes_before_start(const Formula& formula) const {
  return any_part(formula, [&](const Math& math) {
    return math.kind == Math::Kind::Name &&
           (math.text == "t" || changing_.contains(document_.find(math.text)));
  });
}

/// What stays the same before the start is read by a lag, as `delay` reaches back beyond it.
Formula History::before_start(const Formula& formula, const Formula& time, const Formula& delay,
                              int depth) {
  if (depth > 100 || ++work_ > 1'000'000) throw TooLarge();
  return replace(formula, [&](const Formula& part) -> Formula {
    if (part->is_call("lag"))
      return before_start((*part)[0], minus(time, before_start((*part)[1], time, delay, depth + 1)),
                          delay, depth + 1);
    if (part->kind != Math::Kind::Name) return nullptr;
    if (part->text == "t") return time;
    const Entity* const entity = document_.find(part->text);
    if (const auto own = changing_.find(entity); own != changing_.end())
      return before_start(own->second, time, delay, depth + 1);
    return entity->role == Entity::Role::Constant ? part : call("lag", {part, delay});
  });
}

Formula History::spelled_out(const Formula& formula) {
  return replace(formula, [&](const Formula& part) -> Formula {
    if (!part->is_call("lag") || !changes_before_start((*part)[0])) return nullptr;
    const Formula delay = spelled_out((*part)[1]);
    return call("if", {call("<", {named("t"), delay}),
                       before_start((*part)[0], minus(named("t"), delay), delay, 0),
                       call("lag", {spelled_out((*part)[0]), delay})});
  });
}

}  // namespace epistep::sbml
