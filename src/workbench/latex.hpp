// Expressions of the model language as LaTeX.
#pragma once

#include <string>
#include <string_view>

#include "epistep/scheme.hpp"
#include "model/definition.hpp"

namespace epistep {

/// With `is_discrete`, a state has a time level: S^n, or S^{n+1} for next(S).
std::string latex_math(const Definition& model, std::string_view expression, bool is_discrete);

/// An align* environment. The left sides are LaTeX already, and long right sides are broken.
std::string latex_equations(const Definition& model,
                            const std::vector<ModelCheck::Equation>& equations, bool is_discrete);

/// Any text, so that it prints as it is.
std::string latex_text(std::string_view text);

/// A whole document, which needs only amsmath.
std::string latex_document(const std::string& body);

}  // namespace epistep
