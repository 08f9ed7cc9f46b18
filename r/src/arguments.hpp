// The arguments of an R function, read into the library's options by their declarations.
#pragma once

#include <map>

#include "fields/options.hpp"
#include "vectors.hpp"

namespace epistep::r {

class Arguments {
 public:
  /// `given` is a named list. Dates and factors are text in it. Times need the model.
  explicit Arguments(SEXP given, const Model* model = nullptr);

  /// It is NULL if it was not given, or was taken before.
  SEXP take(const std::string& name);

  /// Where options within options have one name, as `seed`, the outer one takes it.
  template <class Options>
  Options read() {
    Options options;
    fill(options);
    return options;
  }

 private:
  template <class Options>
  void fill(Options& options) {
    fill_undeclared(options);
    for_each_field(options, [&](const auto& field) {
      if constexpr (requires { set(field.value, R_NilValue, "", field.traits); }) {
        const std::string name = name_in_r(field.name, field.traits);
        if (SEXP given = take(name); given != R_NilValue)
          set(field.value, given, name, field.traits);
      }
    });
    for_each_field(options, [&](const auto& field) {
      if constexpr (requires { for_each_field(field.value, [](const auto&) {}); })
        fill(field.value);
    });
  }
  static std::string name_in_r(std::string_view name, const FieldTraits& traits);

  // The options that set several fields, or that have a notation of their own.
  void fill_undeclared(auto& /*options*/) {}
  void fill_undeclared(SweepOptions& options);
  void fill_undeclared(FitOptions& options);
  void fill_undeclared(BacktestOptions& options);

  using Name = const std::string&;
  static void set(bool& target, SEXP given, Name name, const FieldTraits& traits);
  static void set(std::string& target, SEXP given, Name name, const FieldTraits& traits);
  static void set(std::uint64_t& target, SEXP given, Name name, const FieldTraits& traits);
  static void set(std::optional<int>& target, SEXP given, Name name, const FieldTraits& traits);
  void set(std::optional<double>& target, SEXP given, Name name, const FieldTraits& traits) const;
  static void set(Engine& target, SEXP given, Name name, const FieldTraits& traits);
  static void set(std::vector<std::string>& target, SEXP given, Name name,
                  const FieldTraits& traits);
  static void set(std::vector<double>& target, SEXP given, Name name, const FieldTraits& traits);
  static void set(decltype(DataOptions::where)& target, SEXP given, Name name,
                  const FieldTraits& traits);
  static void set(std::vector<Observation>& target, SEXP given, Name name,
                  const FieldTraits& traits);
  void set(Parameters& target, SEXP given, Name name, const FieldTraits& traits) const;
  void set(std::vector<Variation>& target, SEXP given, Name name, const FieldTraits& traits) const;
  void set(std::vector<Unknown>& target, SEXP given, Name name, const FieldTraits& traits) const;

  /// A number, or text such as a date.
  double time_from(SEXP given, Name name) const;

  std::map<std::string, sexp> given_;
  const Model* model_;
};

}  // namespace epistep::r
