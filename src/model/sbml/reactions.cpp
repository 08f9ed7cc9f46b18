// Reactions for stochastic runs. The flows of an ordinary conversion have the right derivatives,
// but they split a reaction, or scale its rate by its stoichiometry.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/sbml/passes.hpp"

namespace epistep::sbml {
namespace {

/// With the species' conversion factor.
double whole_change(const Document& document, const Process& process,
                    const Process::Change& change) {
  const Entity& species = *change.state;
  double count = change.count;
  if (const Entity* const factor = document.find(species.conversion)) {
    count *= factor->role == Entity::Role::Constant ? factor->start.low : std::nan("");
    document.fix(named(factor->name));
  }
  if (!species.size.empty()) document.fix(named(species.size));
  if (count != std::round(count)) {
    const auto original = std::ranges::find(document.entities, species.name, &Entity::amount);
    document.fail(0,
                  fmt::format("a stochastic run needs whole counts, and the reaction '{}' does "
                              "not change '{}' by a whole number",
                              process.name,
                              original == document.entities.end() ? species.name : original->name));
  }
  return count;
}

}  // namespace

std::vector<Statement> reaction_statements(Document& document,
                                           std::vector<Stoichiometry>& changes) {
  std::vector<Statement> statements;
  for (const Process& process : document.processes) {
    if (process.has_varying_count) {
      document.fail(0, fmt::format("a stochastic run needs each stoichiometry to be a number, and "
                                   "one of '{}' is a formula",
                                   process.name));
    }
    Stoichiometry& own = changes.emplace_back();
    for (const Process::Change& change : process.changes)
      own.emplace_back(change.state->name, whole_change(document, process, change));
    const auto end = [&](double sign) {
      const auto found =
          std::ranges::find_if(own, [&](const auto& each) { return sign * each.second > 0; });
      return found == own.end() ? std::string() : found->first;
    };
    statements.push_back(
        {fmt::format("{}: {} -> {} @ ", process.name, end(-1), end(1)), {{process.rate, ""}}});
  }
  for (const Entity& entity : document.entities) {
    if (entity.derivative) statements.push_back({entity.name + "' = ", {{entity.derivative, ""}}});
  }
  return statements;
}

}  // namespace epistep::sbml
