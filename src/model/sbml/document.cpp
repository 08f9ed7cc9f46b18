#include "model/sbml/document.hpp"

#include <fmt/format.h>

#include "epistep/error.hpp"

namespace epistep::sbml {

std::string Document::fresh_name(const std::string& wish) {
  std::string name = wish;
  while (!taken_.insert(name).second) name = fmt::format("{}_{}", wish, 1 + ++last_number_[wish]);
  return name;
}

Entity& Document::add(Entity entity) {
  Entity& added = entities.emplace_back(std::move(entity));
  by_name_[added.name] = &added;
  return added;
}

Entity* Document::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

void Document::fix(const Formula& formula) const {
  for (const std::string& name : names_in(formula)) {
    Entity* const entity = find(name);
    if (entity == nullptr || entity->is_fixed) continue;
    entity->is_fixed = true;
    fix(entity->initial);
  }
}

void Document::fail(std::size_t line, const std::string& message) const {
  throw InputError(line == 0 ? fmt::format("{}: {}", file, message)
                             : fmt::format("{}:{}: {}", file, line, message));
}

Formula as_change_of(const Entity& species, Formula rate) {
  if (!species.size.empty()) rate = cancel(rate, species.size);
  return species.conversion.empty() ? rate : times(named(species.conversion), rate);
}

}  // namespace epistep::sbml
