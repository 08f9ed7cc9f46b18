// The kinds of flags. Those of the library's options are made from their declarations.
#pragma once

#include <cstdint>
#include <optional>

#include "cli/command.hpp"
#include "fields/options.hpp"

namespace epistep::cli {

// Flags of the command line's own.

Flag switch_flag(const std::string& name, const std::string& help, bool& target);
Flag text_flag(const std::string& name, const std::string& value, const std::string& help,
               std::string& target);
/// It takes values between commas, and may be repeated.
Flag list_flag(const std::string& name, const std::string& value, const std::string& help,
               std::vector<double>& target);
/// A positional argument that must be given.
Flag path_argument(const std::string& name, const std::string& help, std::string& target);
/// For a command that takes it only so that scripts can give it to all.
Flag unused_threads_flag();
Flag json_flag(bool& json);

/// A whole number of at least `least`. `flag` stands in the error.
std::uint64_t read_count(const std::string& text, const std::string& flag, std::uint64_t least);
/// Prints the notes on its tables.
Model load_model(const std::string& path);
/// For the help: each method with its order and guarantees.
std::string method_list();

/// Makes flags of declared options. Values that may hold dates are read once there is a model.
class OptionFlags {
 public:
  using Filter = bool (*)(std::string_view name);

  /// The argument MODEL.
  Flag model() {
    return path_argument("MODEL", "A model file, or the name of a built-in model", model_path_);
  }
  const std::string& model_path() const { return model_path_; }
  /// With it, `load` gives the model in that scenario.
  Flag scenario() {
    return text_flag("--scenario", "NAME", "Take the model in this scenario", scenario_);
  }
  /// Loads the model, and reads the values that have waited for it.
  Model load() const;

  /// Of all options of the struct itself, or those that the filter keeps.
  template <class Options>
  Flags all(Options& options, Filter keeps = nullptr) {
    Flags flags;
    for_each_field(options, [&](const auto& field) {
      if (keeps == nullptr || keeps(field.name)) add(field, flags);
    });
    return flags;
  }
  /// Of one, with other help if that is given.
  template <class Options>
  Flag one(Options& options, std::string_view name, std::string_view help = "") {
    Flags flags;
    for_each_field(options, [&](const auto& field) {
      if (field.name == name) add(field, flags);
    });
    if (!help.empty()) flags.at(0).help = help;
    return flags.at(0);
  }
  /// A flag whose text `read` gets with the model.
  Flag with_model(Flag flag, std::function<void(const Model&, const std::string&)> read);

 private:
  template <class Value>
  void add(const DeclaredField<Value&>& field, Flags& flags) {
    const FieldTraits& traits = field.traits;
    Flag flag{field.flag(), std::string(traits.value), std::string(traits.help), {}};
    if constexpr (requires { bind(flag, field.value, traits); }) {
      if (!traits.help.empty()) flags.push_back(bind(flag, field.value, traits));
    }
  }

  // Each gives the flag its way to set a value of that type.
  static Flag bind(Flag flag, bool& target, const FieldTraits& traits);
  static Flag bind(Flag flag, std::string& target, const FieldTraits& traits);
  static Flag bind(Flag flag, std::uint64_t& target, const FieldTraits& traits);
  static Flag bind(Flag flag, std::optional<int>& target, const FieldTraits& traits);
  Flag bind(Flag flag, std::optional<double>& target, const FieldTraits& traits);
  static Flag bind(Flag flag, Engine& target, const FieldTraits& traits);
  static Flag bind(Flag flag, std::vector<std::string>& target, const FieldTraits& traits);
  static Flag bind(const Flag& flag, std::vector<double>& target, const FieldTraits& traits);
  static Flag bind(Flag flag, decltype(DataOptions::where)& target, const FieldTraits& traits);
  static Flag bind(Flag flag, std::vector<Observation>& target, const FieldTraits& traits);
  Flag bind(Flag flag, Parameters& target, const FieldTraits& traits);
  Flag bind(Flag flag, std::vector<Variation>& target, const FieldTraits& traits);
  Flag bind(Flag flag, std::vector<Unknown>& target, const FieldTraits& traits);

  std::string model_path_;
  std::string scenario_{"baseline"};
  std::vector<std::function<void(const Model&)>> waiting_;
};

/// The solver's options that `compare` takes too.
constexpr bool is_scheme_option(std::string_view name) { return !chooses_method(name); }

}  // namespace epistep::cli
