// What `epistep check` prints for people.
#include <fmt/format.h>

#include <sstream>

#include "epistep/text.hpp"
#include "support/text.hpp"

namespace epistep {

std::string check_text(const Model& model, const ModelCheck& check) {
  std::ostringstream out;
  out << "Equations" << (model.time_unit().empty() ? "" : ", with t in " + model.time_unit())
      << ":\n";
  for (const auto& [name, expression] : check.equations)
    out << fmt::format("  d{}/dt = {}\n", name, expression);
  if (!check.definitions.empty()) out << "where\n";
  for (const auto& [name, expression] : check.definitions)
    out << fmt::format("  {} = {}\n", name, expression);
  if (!check.inferred_flows.empty())
    out << "\nInferred flows:\n  " << join(check.inferred_flows, "\n  ") << '\n';
  if (!check.events.empty()) out << "\nEvents:\n  " << join(check.events, "\n  ") << '\n';
  if (!check.observations.empty())
    out << "\nObserved:\n  " << join(check.observations, "\n  ") << '\n';
  if (!check.priors.empty()) out << "\nPriors:\n  " << join(check.priors, "\n  ") << '\n';
  if (!check.scenarios.empty()) out << "\nScenarios:\n  " << join(check.scenarios, "\n  ") << '\n';
  if (!check.delays.empty())
    out << "\nDistributed delays:\n  " << join(check.delays, "\n  ") << '\n';
  out << (check.conserved.empty() ? "\nNo total is conserved.\n" : "\nConserved:\n");
  for (const ModelCheck::Total& total : check.conserved) {
    out << fmt::format("  {}{} = {:.12g}{}\n", join(total.compartments, " + "),
                       total.in_transit ? " + those in transit" : "", total.value,
                       total.closed ? "" : ", as births balance deaths");
  }
  return out.str();
}

}  // namespace epistep
