// An SBML model on its way to the model language. Its names are already those of the language.
#pragma once

#include <deque>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "graph/interval.hpp"
#include "model/sbml/formula.hpp"

namespace epistep::sbml {

/// Whatever has a value in a formula.
struct Entity {
  enum class Kind : std::uint8_t { Species, Size, Parameter, Helper };
  enum class Role : std::uint8_t {
    Constant,
    Switched,  ///< By events alone.
    Computed,  ///< By its rule.
    State,
  };

  Kind kind = Kind::Parameter;  ///< A size or a helper is written only if something uses it.
  std::string name{};
  std::string title{};
  std::size_t line = 0;
  Formula initial{};
  Formula rule{};
  Formula derivative{};      ///< From a rate rule.
  std::string size{};        ///< Of its compartment, if it is a concentration.
  std::string conversion{};  ///< SBML's conversion factor, which scales its changes by reactions.
  bool is_boundary = false;  ///< Reactions leave it alone.

  Role role = Role::Constant;
  std::string amount{};     ///< The entity that stands in for it, if its compartment changes size.
  bool is_rate_of = false;  ///< It stands for a `rateOf`.
  bool is_fixed = false;    ///< The conversion relies on its value, so it must not be set.
  bool uses_time = false;   ///< Through its rule,
  bool uses_state = false;  ///< likewise.
  bool is_compartment = false;
  Interval start{};
  Interval range{};  ///< Over a whole run, unless it is computed.
};

/// Its rule, or else its initial value.
inline const Formula& value_of(const Entity& entity) {
  return entity.rule ? entity.rule : entity.initial;
}

/// A reaction, or a term of the rate rules.
struct Process {
  struct Change {
    Entity* state;
    double count;
  };

  std::string name{};
  std::string title{};
  Formula rate{};
  std::vector<Change> changes{};
  bool is_reaction = false;
  bool has_varying_count = false;  ///< Its rate holds a stoichiometry that is a formula.
};

struct Reaction {
  struct Participant {
    Entity* species;
    Formula count;  ///< Negative for a reactant.
  };

  Entity* rate;
  std::vector<Participant> participants{};
};

struct Change {
  Entity* target;
  Formula value;
};

struct Trigger {
  std::string title{};
  std::size_t line = 0;
  Formula condition{};
  Formula delay{};
  Formula priority{};
  bool initially_true = true;
  bool is_persistent = true;
  bool uses_trigger_values = true;
  std::vector<Change> changes{};
};

class Document {
 public:
  explicit Document(std::string its_file) : file(std::move(its_file)) {}
  Document(const Document&) = delete;
  Document& operator=(const Document&) = delete;

  /// Keeps an id of the file from being given to anything else.
  void reserve(const std::string& id) { taken_.insert(id); }
  /// The name itself if it is free, and else with a number.
  std::string fresh_name(const std::string& wish);
  Entity& add(Entity entity);
  /// Null for `t`.
  Entity* find(const std::string& name) const;

  /// Marks the constants in a formula as fixed at their values in the file.
  void fix(const Formula& formula) const;

  /// Throws InputError.
  [[noreturn]] void fail(std::size_t line, const std::string& message) const;

  std::string file;
  /// For stochastic runs: species are amounts, and each reaction stays whole.
  bool counts = false;
  std::string title;
  std::string time_unit;
  std::deque<Entity> entities;
  std::vector<Entity*> order;  ///< Each after those that its rule or initial value uses.
  std::vector<Reaction> reactions;
  std::vector<Process> processes;
  std::vector<Trigger> events;
  std::vector<std::string> notes;

 private:
  std::set<std::string> taken_;
  std::unordered_map<std::string, std::size_t> last_number_;
  std::unordered_map<std::string, Entity*> by_name_;
};

/// What a reaction at that rate does to a species of stoichiometry 1, in the species' own units.
Formula as_change_of(const Entity& species, Formula rate);

}  // namespace epistep::sbml
