// What the program says beside its results, all of which goes to standard error.
#pragma once

#include <string>

#include "epistep/run.hpp"

namespace epistep::cli {

void note(const std::string& text);
void warn(const std::string& text);
void complain(const std::string& text);

/// Has warnings printed as they come, and progress shown if the work is long and on a terminal.
void report_to_terminal(RunOptions& options);
void clear_progress();

}  // namespace epistep::cli
