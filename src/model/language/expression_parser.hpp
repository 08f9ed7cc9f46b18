// Reads tokens and expressions; the parser of statements builds on it.
#pragma once

#include <initializer_list>
#include <string_view>

#include "model/language/syntax.hpp"

namespace epistep {

class ExpressionParser {
 public:
  explicit ExpressionParser(const Source& source) : source_(source), tokens_(tokenize(source)) {}

  /// For some of its tokens, which end in an EndOfLine.
  ExpressionParser(const Source& source, std::vector<Token> tokens)
      : source_(source), tokens_(std::move(tokens)) {}

  Term expression();
  /// In square brackets, if any come next.
  std::vector<Subscript> subscripts();
  /// Up to the next comma or closing bracket of its own level, or the end of the line.
  Subscript subscript();
  Reference reference(std::string_view what, std::string_view remedy);

  bool done() const { return position_ >= tokens_.size(); }
  /// It never looks past the end of the statement.
  const Token& peek(std::size_t ahead = 0) const;
  /// How far ahead the token is that follows the square brackets which open at `ahead`, if any do.
  std::size_t past_subscripts(std::size_t ahead) const;
  const Token& previous() const { return tokens_[position_ - 1]; }
  Token take();
  /// Whether a word or symbol comes next. Words are keywords only where the grammar expects them.
  bool sees(std::string_view text, std::size_t ahead = 0) const;
  bool accept(std::string_view text);
  void expect(std::string_view text, std::string_view remedy);
  Token name(std::string_view what, std::string_view remedy);
  /// Passes the end of the statement, or explains what stands in its way.
  void finish();
  [[noreturn]] void fail_expecting(std::string_view what, std::string_view remedy) const;

 private:
  using Level = Term (ExpressionParser::*)();

  Term chain(Level operand, std::initializer_list<std::string_view> operators);
  Term prefixed(Level operand);
  Term nested(Level level);
  Term disjunction();
  Term conjunction();
  Term negation();
  Term comparison();
  Term sum();
  Term product();
  Term signed_term();
  Term power();
  Term primary();
  void close_bracket();
  [[noreturn]] void fail_unexpected() const;

  const Source& source_;
  std::vector<Token> tokens_;
  std::size_t position_ = 0;
  int depth_ = 0;
};

}  // namespace epistep
