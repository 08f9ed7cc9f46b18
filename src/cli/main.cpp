// Parses the command line, runs a command, and turns its outcome into the exit status.
#include "cli/main.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <array>
#include <span>

#include "cli/command.hpp"
#include "cli/help.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "epistep/version.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

constexpr int failed = 1;
constexpr int bad_input = 2;

void declare(CLI::App& app, const Command& command) {
  CLI::App* const parser = app.add_subcommand(command.name);
  for (const Flag& flag : command.flags) {
    if (flag.value.empty()) {
      parser->add_flag_callback(flag.name, [&flag] { flag.set(""); });
      continue;
    }
    const auto set_each = [&flag](const CLI::results_t& values) {
      for (const std::string& value : values) flag.set(value);
      return true;
    };
    CLI::Option* const option = parser->add_option(flag.name, set_each)->type_name(flag.value);
    option->required(flag.count == Flag::Count::Required);
    if (flag.count == Flag::Count::Repeated) option->take_all();
  }
}

/// The parser would list all that it could not place, and suggest nothing.
void refuse_unknown_flags(const Command& command, std::span<char*> arguments) {
  std::vector<std::string> names{"--help"};
  for (const Flag& flag : command.flags) names.push_back(split_list(flag.name).back());
  for (const std::string_view argument : arguments) {
    if (argument == "--") return;
    const std::string_view name = argument.substr(0, argument.find('='));
    if (!name.starts_with("--") || std::ranges::count(names, name) > 0) continue;
    const std::string near = suggest(name, names);
    throw InputError(
        fmt::format("'{}' has no option {}; {}", command.name, name,
                    near.empty() ? fmt::format("see 'epistep {} --help'", command.name) : near));
  }
}

int dispatch(std::span<char*> arguments) {
  const std::array commands{
      models_command(),    check_command(),       run_command(),    sweep_command(),
      compare_command(),   analyze_command(),     scheme_command(), data_command(),
      convert_command(),   likelihood_command(),  fit_command(),    sample_command(),
      scenarios_command(), sensitivity_command(), score_command(),  backtest_command()};
  CLI::App app("", "epistep");
  app.set_version_flag("--version", fmt::format("epistep {}", version()));
  const std::string word = arguments.size() > 1 ? arguments[1] : "";
  Command* chosen = nullptr;
  std::vector<std::string> names;
  for (const auto& command : commands) {
    if (command->name == word) chosen = command.get();
    names.push_back(command->name);
  }
  for (const auto& command : commands) {
    if (chosen == nullptr || chosen == command.get()) declare(app, *command);
  }
  if (chosen != nullptr) {
    refuse_unknown_flags(*chosen, arguments.subspan(2));
  } else if (!word.empty() && !word.starts_with('-') && word != "help") {
    throw InputError(fmt::format("unknown command '{}'; {}", word, suggest_or_list(word, names)));
  }
  try {
    if (word == "help") throw CLI::CallForHelp();
    app.parse(static_cast<int>(arguments.size()), arguments.data());
  } catch (const CLI::CallForHelp&) {
    std::cout << (chosen != nullptr ? command_help(*chosen) : program_help(commands));
    return 0;
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see 'epistep {}--help'", error.what(),
                                 chosen != nullptr ? word + " " : ""));
  }
  if (chosen == nullptr) {
    std::cerr << program_help(commands);
    return bad_input;
  }
  chosen->run();
  clear_progress();
  return 0;
}

}  // namespace

int run_program(std::span<char*> arguments) {
  try {
    remember_command_line(arguments);
    remove_drafts_on_signals();
    return dispatch(arguments);
  } catch (const InputError& error) {
    complain(error.what());
    return bad_input;
  } catch (const std::bad_alloc&) {
    complain("there is not enough memory");
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return failed;
}

}  // namespace epistep::cli
