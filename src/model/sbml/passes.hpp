// The steps from SBML to the model language, in their order. Each is one file.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "model/sbml/document.hpp"
#include "model/sbml/import.hpp"

namespace epistep::sbml {

/// Sanitises the file: only its core elements, on their original line numbers, with no entities or
/// external references.
std::string screen(std::string_view xml, Document& document);

/// Fills the document from that XML, and refuses what the language cannot express.
void read(const std::string& screened, Document& document);

/// Gives each entity its role, and turns reactions into processes.
void assign_roles(Document& document);

/// Leaves in each initial value only what the language allows there, and works it out.
void settle_initial_values(Document& document);

/// Turns rate rules into processes, with the terms that pair up as one.
void pair_rate_rules(Document& document);

/// Bounds each state and switched parameter. A state that may go negative is no compartment.
void find_signs(Document& document);

/// A line of the model: its head, and then each formula with the words that follow it.
struct Statement {
  std::string head;
  std::vector<std::pair<Formula, std::string>> pieces;
  std::string comment{};
};

/// The flows, and the derivatives of variables.
std::vector<Statement> flow_statements(Document& document);
/// In place of those, for stochastic runs: a flow for each reaction, and what each changes.
std::vector<Statement> reaction_statements(Document& document, std::vector<Stoichiometry>& changes);
std::vector<Statement> event_statements(Document& document);

std::string write(Document& document, const std::vector<Statement>& flows,
                  const std::vector<Statement>& events);

}  // namespace epistep::sbml
