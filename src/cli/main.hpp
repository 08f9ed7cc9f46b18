// The whole program as a function, which the Python package calls too.
#pragma once

#include <span>

namespace epistep::cli {

/// Returns the exit status. It takes over the signals, so call it once in a process.
int run_program(std::span<char*> arguments);

}  // namespace epistep::cli
