#include "cli/help.hpp"

#include <fmt/format.h>

namespace epistep::cli {
namespace {

std::string help_line(const std::string& term, std::string_view meaning) {
  return fmt::format("  {:27} {}\n", term, meaning);
}

std::string first_options() {
  return "\nOptions:\n" + help_line("-h,--help", "Print this help message and exit");
}

}  // namespace

std::string program_help(std::span<const std::unique_ptr<Command>> commands) {
  std::string text =
      "Simulates, analyses and fits compartmental epidemic models.\n"
      "Usage: epistep COMMAND [OPTIONS]\n" +
      first_options() + help_line("--version", "Print the version and exit") + "\nSubcommands:\n";
  for (const auto& command : commands) text += help_line(command->name, command->summary);
  return text +
         "\nExample:\n  epistep run boarding-school --plot school.svg\n\n"
         "'epistep COMMAND --help' tells more.\n";
}

std::string command_help(const Command& command) {
  std::string usage;
  std::string positionals;
  std::string options = first_options();
  for (const Flag& flag : command.flags) {
    const bool is_required = flag.count == Flag::Count::Required;
    if (flag.name.starts_with('-')) {
      options +=
          help_line(flag.name + " " + flag.value + (is_required ? " REQUIRED" : ""), flag.help);
    } else {
      usage += is_required ? " " + flag.name : " [" + flag.name + "]";
      positionals += help_line(flag.name, flag.help);
    }
  }
  return fmt::format("{}\nUsage: epistep {} [OPTIONS]{}\n\nArguments:\n{}{}\n{}\n", command.summary,
                     command.name, usage, positionals, options, command.footer);
}

}  // namespace epistep::cli
