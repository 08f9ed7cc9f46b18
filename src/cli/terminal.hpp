// What the program says beside its results, all of which goes to standard error.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "epistep/run.hpp"

namespace epistep::cli {

void note(const std::string& text);
void warn(const std::string& text);
void complain(const std::string& text);

/// All that `warn` has been given.
const std::vector<std::string>& printed_warnings();

void remember_command_line(std::span<char*> arguments);
/// The words that started the program, the first without its folder.
std::vector<std::string> command_line();

/// Has warnings printed as they come, and progress shown if the work is long and on a terminal.
void report_to_terminal(RunOptions& options);
void clear_progress();

}  // namespace epistep::cli
