#pragma once

#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "epistep/data.hpp"
#include "epistep/table.hpp"

namespace epistep {

/// Values for parameters, and initial values for compartments, by name.
using Parameters = std::map<std::string, double>;

/// What `epistep check` prints.
struct ModelCheck {
  struct Equation {
    std::string name;
    std::string expression;
  };
  struct Total {
    std::vector<std::string> compartments;
    double value = 0;
    bool closed = true;       ///< If not, births balance deaths.
    bool in_transit = false;  ///< The total includes those in a delayed flow.
  };

  std::vector<Equation> equations;    ///< The derivative of each compartment and variable.
  std::vector<Equation> definitions;  ///< Each `let`.
  std::vector<std::string> events;
  std::vector<Total> conserved;
  std::vector<std::string> warnings;
  /// Those of compartments that are given by differential equations, in the model language.
  std::vector<std::string> inferred_flows{};
  std::vector<std::string> observations{};  ///< The `observe` lines.
  std::vector<std::string> delays{};        ///< How accurate each distributed delay is.
  std::vector<std::string> priors{};
  std::vector<std::string> scenarios{};  ///< The `scenario` lines.
};

/// A checked model. It never changes, copies are cheap, and threads may share it.
class Model {
 public:
  /// From a file, `.epi` or SBML, or else the built-in model of that name. Throws InputError.
  static Model load(const std::string& path_or_name, const TableReader& read_table = read_data);
  /// From the text of either kind. `name` is used in messages, and paths are relative to `folder`.
  /// Throws InputError.
  static Model parse(std::string_view text, std::string name = "model",
                     const std::string& folder = "", const TableReader& read_table = read_data);

  const std::string& name() const;
  /// In the model language, also if it was read from SBML.
  const std::string& text() const;
  bool is_from_sbml() const;
  /// "days", "weeks", "months", "years" or nothing.
  const std::string& time_unit() const;
  /// If the model has a `start`.
  std::optional<Calendar> calendar() const;
  /// A number, a date such as 2020-03-01, or arithmetic of them. `what` names it in an error.
  double read_time(std::string_view text, std::string_view what = "time") const;
  /// The files that it has read,
  const std::vector<std::string>& tables() const;
  /// and how they, or its SBML, were understood.
  const std::vector<std::string>& notes() const;
  /// The compartments and variables in declared order, which are the columns of a run.
  std::vector<std::string> states() const;
  /// Every parameter and initial value, with `given` in place of the file's.
  Parameters values(const Parameters& given = {}) const;

  /// "baseline", and then the names of its `scenario` lines.
  std::vector<std::string> scenarios() const;
  /// The model in that scenario. Values that are given to it are the baseline's, and the scenario
  /// acts on them. Throws InputError.
  Model scenario(const std::string& name) const;

  ModelCheck check(const Parameters& given = {}) const;

  /// The library's own view of the model, which is not for programs that use it.
  struct Internals;
  explicit Model(std::shared_ptr<const Internals> internals) : internals_(std::move(internals)) {}
  const Internals& internals() const { return *internals_; }

 private:
  std::shared_ptr<const Internals> internals_;
};

struct BuiltinModel {
  std::string_view name;
  std::string_view text;

  /// Its first comment line.
  std::string_view title() const;
};

const std::vector<BuiltinModel>& builtin_models();

/// Reads a number, which may be written as arithmetic such as "1/7". `what` names it in an error.
double read_number(std::string_view text, std::string_view what);

}  // namespace epistep
