// The kinds of flags, and those that several commands share.
#pragma once

#include <cstdint>

#include "cli/command.hpp"
#include "epistep/data.hpp"
#include "epistep/run.hpp"

namespace epistep::cli {

Flag switch_flag(const std::string& name, const std::string& help, bool& target);
Flag text_flag(const std::string& name, const std::string& value, const std::string& help,
               std::string& target);
Flag number_flag(const std::string& name, const std::string& value, const std::string& help,
                 std::optional<double>& target);
/// These take values between commas, and may be repeated.
Flag list_flag(const std::string& name, const std::string& value, const std::string& help,
               std::vector<std::string>& target);
Flag list_flag(const std::string& name, const std::string& value, const std::string& help,
               std::vector<double>& target);

/// A whole number of at least `least`. `flag` stands in the error.
std::uint64_t read_count(const std::string& text, const std::string& flag, std::uint64_t least);

template <class Count>
Flag count_flag(const std::string& name, const std::string& value, const std::string& help,
                Count& target, std::uint64_t least) {
  return {name, value, help,
          [=, &target](const std::string& text) { target = read_count(text, name, least); }};
}

/// A positional argument that must be given.
Flag path_argument(const std::string& name, const std::string& help, std::string& target);

/// Prints the notes on its tables.
Model load_model(const std::string& path);

/// MODEL and --set, whose values may be dates and so wait for the model.
struct ModelChoice {
  std::string path;
  std::vector<std::string> settings;

  Flags flags();
  Model load(Parameters& parameters) const;
};

/// --from and --until, which may be dates and so wait for the model.
struct Span {
  std::string from;
  std::string until;

  Flags flags();
  void apply(const Model& model, RunOptions& options) const;
};

/// --method, --step and --tol.
Flags method_flags(Solver& solver);
/// The options of single methods, and the engine.
Flags scheme_flags(Solver& solver);
/// How to read a table.
Flags table_flags(DataOptions& options);
Flag time_column_flag(DataOptions& options);
Flag threads_flag(std::size_t& threads);
Flag json_flag(bool& json);

/// For the help: each method with its order and guarantees.
std::string method_list();

}  // namespace epistep::cli
