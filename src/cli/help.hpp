// The text of --help. CLI11's own differs between its versions, and later ones rewrap examples.
#pragma once

#include <span>

#include "cli/command.hpp"

namespace epistep::cli {

std::string program_help(std::span<const std::unique_ptr<Command>> commands);
std::string command_help(const Command& command);

}  // namespace epistep::cli
