// A step as a program of its own, made of the same operations that the engines run.
#pragma once

#include "workbench/symbolic_step.hpp"

namespace epistep {

/// In Python, R, MATLAB or C. `given` are its default parameters. Throws InputError.
std::string source_code(SymbolicStep& step, const Parameters& given, Format format);

}  // namespace epistep
