// A model file as it was written, before its names have a meaning. It points into its Source.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "model/lexer.hpp"

namespace epistep {

struct Term {
  enum class Kind : std::uint8_t {
    Number,
    Name,
    Call,    ///< `token(operands...)`
    Prefix,  ///< `token operand`
    Chain,   ///< `operands[0] operators[0] operands[1] ...`, taken from the left
  };

  Kind kind = Kind::Number;
  Token token{};
  Place place;
  std::vector<Term> operands;
  std::vector<Token> operators;
};

struct DeclarationSyntax {
  enum class Kind : std::uint8_t { Parameter, Compartment, Variable, Let, Derivative };

  Kind kind;
  Token name;
  Term value;
};

struct FlowSyntax {
  Place place;  ///< Of the part before the rate.
  std::optional<Token> name;
  std::optional<Token> from;
  std::optional<Token> to;
  Term rate;
  std::optional<Term> delay;
  std::optional<Term> survival;
};

/// `target = value`, or `move value from source to target`.
struct ActionSyntax {
  std::optional<Token> source;
  Token target{};
  Term value;
};

/// `at` has a time and perhaps a period; `when` has a condition.
struct EventSyntax {
  Place place;
  bool triggered = false;
  Term moment;
  std::optional<Term> period;
  std::vector<ActionSyntax> actions;
};

struct SpanSyntax {
  Term from;
  Term until;
  std::optional<Token> unit;
};

struct Syntax {
  std::optional<SpanSyntax> span;
  std::optional<Place> start_date;
  bool constant_history = false;
  std::vector<DeclarationSyntax> declarations;
  std::vector<FlowSyntax> flows;
  std::vector<EventSyntax> events;
  std::vector<Token> infected;
};

Syntax parse_model(const Source& source);

/// A source that holds one expression, such as the value of an option.
Term parse_expression(const Source& source);

}  // namespace epistep
