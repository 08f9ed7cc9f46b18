#include "model/sbml/order.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace epistep::sbml {

std::vector<Entity*> in_order_of_use(Document& document,
                                     const std::function<Formula(const Entity&)>& uses) {
  constexpr std::size_t longest_chain = 2000;
  std::vector<Entity*> order;
  std::unordered_map<const Entity*, std::size_t> depths;  // 0 while it is being visited
  const std::function<std::size_t(Entity&, std::size_t)> visit = [&](Entity& entity,
                                                                     std::size_t level) {
    if (const auto [found, is_new] = depths.emplace(&entity, 0); !is_new) {
      if (found->second > 0) return found->second;
      document.fail(entity.line, fmt::format("'{}' is defined in terms of itself", entity.name));
    }
    const Formula formula = uses(entity);
    std::size_t depth = 0;
    for (const std::string& name : names_in(formula)) {
      Entity* const used = document.find(name);
      if (used != nullptr && level <= longest_chain)
        depth = std::max(depth, visit(*used, level + 1));
    }
    depth += formula ? formula->depth : 1;
    if (std::max(depth, level) > longest_chain) {
      document.fail(entity.line, fmt::format("the definitions around '{}' are nested more than {} "
                                             "deep",
                                             entity.name, longest_chain));
    }
    order.push_back(&entity);
    return depths[&entity] = depth;
  };
  for (Entity& entity : document.entities) visit(entity, 0);
  return order;
}

}  // namespace epistep::sbml
