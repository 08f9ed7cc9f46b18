// A model file as it was written, before its names have a meaning. It points into its Source.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "epistep/data.hpp"
#include "model/language/lexer.hpp"

namespace epistep {

/// What stands between the commas in square brackets. A label such as 75+ follows no grammar.
struct Subscript {
  Place place;
  std::vector<Token> tokens;
};

struct Reference {
  Token name{};
  std::vector<Subscript> subscripts{};
};

struct Term {
  enum class Kind : std::uint8_t {
    Number,  ///< Or a date.
    Name,    ///< Or a label in quotes.
    Call,    ///< `token(operands...)`
    Prefix,  ///< `token operand`
    Chain,   ///< `operands[0] operators[0] operands[1] ...`, taken from the left
  };

  Kind kind = Kind::Number;
  Token token{};
  Place place;
  std::vector<Term> operands;
  std::vector<Token> operators;  ///< Of a call: the names of its arguments, if they have any.
  std::vector<Subscript> subscripts{};  ///< Of a name; or what a sum ranges over.
};

struct TableSyntax {
  Token file;
  std::optional<Token> column{};
  DataOptions options{};
  bool is_stepwise = false;
};

/// Its labels are listed, or come from a table.
struct IndexSyntax {
  Token name;
  std::vector<Subscript> labels{};
  std::optional<TableSyntax> table{};
};

struct DeclarationSyntax {
  enum class Kind : std::uint8_t { Parameter, Compartment, Variable, Let, Series, Derivative };

  Kind kind;
  Token name;
  std::vector<Subscript> subscripts;
  std::vector<Term> values{};  ///< One for all strata, or one for each; none with a table.
  std::optional<TableSyntax> table{};
  /// What follows `~`. For a series it is a walk, and any `values` are those of its knots.
  std::optional<Term> prior{};
  bool is_stepwise = false;  ///< Of a walk.
};

struct FlowSyntax {
  Place place;  ///< Of the part before the rate.
  std::optional<Token> name;
  std::vector<Subscript> subscripts;
  std::optional<Reference> from;
  std::optional<Reference> to;
  Term rate;
  std::optional<Term> delay;
  std::optional<Term> survival;
  std::optional<Term> noise{};
};

/// `target = value`, or `move value from source to target`.
struct ActionSyntax {
  std::optional<Reference> source;
  Reference target{};
  Term value;
  bool is_early = false;  ///< Written with `:=`.
};

/// `at` has times, and perhaps a period and a last time; `when` has a condition, and perhaps a
/// delay and a priority.
struct EventSyntax {
  Place place;
  bool triggered = false;
  std::vector<Term> moments;
  std::optional<Term> period;
  std::optional<Term> last;
  std::optional<Term> delay;
  std::optional<Term> priority;
  std::vector<ActionSyntax> actions;
  bool initially_false = false;
  bool can_be_undone = false;
};

/// `scheme: left = right`
struct SchemeSyntax {
  Place place;
  std::vector<Subscript> subscripts;
  Term left;
  Term right;

  /// The name in its first `next`, which tells what it ranges over if it has no subscripts.
  std::optional<Reference> subject() const;
};

/// `observe NAME ~ DIST`, or `observe diff(NAME) ~ DIST`
struct ObserveSyntax {
  Place place;
  Reference column{};
  bool is_difference = false;
  Term distribution{};
};

/// `scenario NAME:`, and then values or an event.
struct ScenarioSyntax {
  Place place;
  Token name{};
  std::vector<ActionSyntax> values{};
  std::optional<EventSyntax> event{};
};

struct SpanSyntax {
  Term from;
  Term until;
  std::optional<Token> unit;
};

struct Syntax {
  std::optional<SpanSyntax> span;
  std::optional<double> start_date;
  std::vector<IndexSyntax> indices;
  bool constant_history = false;
  std::vector<DeclarationSyntax> declarations;
  std::vector<FlowSyntax> flows;
  std::vector<EventSyntax> events;
  std::vector<Reference> infected;
  std::vector<SchemeSyntax> scheme;
  std::vector<ObserveSyntax> observations;
  std::vector<ScenarioSyntax> scenarios;
};

Syntax parse_model(const Source& source);

/// A source that holds one expression, such as the value of an option.
Term parse_expression(const Source& source);
/// A subscript that is an expression.
Term parse_expression(const Source& source, const Subscript& subscript);

}  // namespace epistep
