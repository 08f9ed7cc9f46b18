// The names of a model: its indices, and a parameter, state or `let` for each stratum of each.
#pragma once

#include "model/language/resolver.hpp"
#include "model/language/tables.hpp"

namespace epistep {

constexpr Usage parameter_usage{"a parameter", on_parameters,
                                "what changes during a run is declared with 'let'"};
constexpr Usage initial_usage{"an initial value", on_parameters | on_state,
                              "use numbers, parameters and other initial values"};

/// Gives each name its place, before any expression is read. Returns the declaration of each `let`.
std::vector<const DeclarationSyntax*> declare_names(const Syntax& syntax, Definition& model,
                                                    Tables& tables,
                                                    const std::vector<std::size_t>& knots);

/// Gives the parameters and states their values, and orders them.
void define_values(const Syntax& syntax, Definition& model, Resolver& resolver, Tables& tables);

}  // namespace epistep
