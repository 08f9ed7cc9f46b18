// A command of the program, declared apart from the library that parses the command line.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace epistep::cli {

/// An option, or without dashes in its name, a positional argument.
struct Flag {
  enum class Count : unsigned char { Optional, Required, Repeated };

  std::string name;
  std::string value;  ///< What the help calls its value. If empty, it takes none.
  std::string help;
  std::function<void(const std::string&)> set;
  Count count = Count::Optional;
};

using Flags = std::vector<Flag>;

/// Its flags write to its own members, and `run` reads them.
class Command {
 public:
  Command(std::string its_name, std::string its_summary, std::string its_footer)
      : name(std::move(its_name)), summary(std::move(its_summary)), footer(std::move(its_footer)) {}
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;
  virtual ~Command() = default;

  /// Throws InputError or ComputationError.
  virtual void run() = 0;

  const std::string name;
  const std::string summary;
  const std::string footer;  ///< Of its help: examples, and notes.
  Flags flags;

 protected:
  void add(const Flags& more) { flags.insert(flags.end(), more.begin(), more.end()); }
};

std::unique_ptr<Command> models_command();
std::unique_ptr<Command> check_command();
std::unique_ptr<Command> run_command();
std::unique_ptr<Command> sweep_command();
std::unique_ptr<Command> compare_command();
std::unique_ptr<Command> analyze_command();
std::unique_ptr<Command> scheme_command();
std::unique_ptr<Command> data_command();
std::unique_ptr<Command> convert_command();
std::unique_ptr<Command> likelihood_command();
std::unique_ptr<Command> fit_command();
std::unique_ptr<Command> sample_command();
std::unique_ptr<Command> scenarios_command();
std::unique_ptr<Command> sensitivity_command();
std::unique_ptr<Command> score_command();
std::unique_ptr<Command> backtest_command();

}  // namespace epistep::cli
