#include "model/language/expression_parser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "stats/distribution.hpp"

namespace epistep {
namespace {

constexpr int deepest_nesting = 100;

bool is_reserved(const Token& token) {
  return token.text == "and" || token.text == "or" || token.text == "not";
}

std::string quoted(const Token& token) {
  if (token.kind == Token::Kind::EndOfLine) return "the end of the line";
  return token.kind == Token::Kind::Text ? "text in quotes" : fmt::format("'{}'", token.text);
}

}  // namespace

const Token& ExpressionParser::peek(std::size_t ahead) const {
  std::size_t at = position_;
  for (; ahead > 0 && tokens_[at].kind != Token::Kind::EndOfLine; --ahead) ++at;
  return tokens_[at];
}

std::size_t ExpressionParser::past_subscripts(std::size_t ahead) const {
  if (!sees("[", ahead)) return ahead;
  // The lexer has seen to it that each bracket closes within its statement.
  for (int depth = 0;;) {
    const Token& token = tokens_[position_ + ahead++];
    if (token.kind != Token::Kind::Symbol) continue;
    if (token.text == "[") ++depth;
    if (token.text == "]" && --depth == 0) return ahead;
  }
}

Token ExpressionParser::take() { return tokens_[position_++]; }

bool ExpressionParser::sees(std::string_view text, std::size_t ahead) const {
  return peek(ahead).kind != Token::Kind::Text && peek(ahead).text == text;
}

bool ExpressionParser::accept(std::string_view text) {
  if (!sees(text)) return false;
  ++position_;
  return true;
}

void ExpressionParser::fail_expecting(std::string_view what, std::string_view remedy) const {
  source_.fail(peek().place, fmt::format("expected {}, but found {}", what, quoted(peek())),
               remedy);
}

void ExpressionParser::expect(std::string_view text, std::string_view remedy) {
  if (!accept(text)) fail_expecting(fmt::format("'{}'", text), remedy);
}

Token ExpressionParser::name(std::string_view what, std::string_view remedy) {
  if (peek().kind != Token::Kind::Name || is_reserved(peek())) fail_expecting(what, remedy);
  return take();
}

void ExpressionParser::fail_unexpected() const {
  const Token& token = peek();
  const bool starts_operand = token.kind != Token::Kind::Symbol || sees("(");
  const bool between_digits =
      sees(",") && previous().kind == Token::Kind::Number && peek(1).kind == Token::Kind::Number;
  source_.fail(token.place, fmt::format("unexpected {}", quoted(token)),
               between_digits   ? "write numbers with a decimal point and no separators: 1250.5"
               : starts_operand ? "is an operator missing before it? A product needs *"
               : sees("=")      ? "a test for equality is written =="
                                : "remove it; each statement has a line of its own");
}

void ExpressionParser::finish() {
  if (peek().kind != Token::Kind::EndOfLine) fail_unexpected();
  ++position_;
}

void ExpressionParser::close_bracket() {
  if (!accept(")")) fail_unexpected();
}

Subscript ExpressionParser::subscript() {
  Subscript result{peek().place, {}};
  for (int depth = 0; peek().kind != Token::Kind::EndOfLine &&
                      (depth > 0 || !(sees(",") || sees("]") || sees(")")));) {
    depth += sees("(") || sees("[") ? 1 : sees(")") || sees("]") ? -1 : 0;
    result.place.end = result.tokens.emplace_back(take()).place.end;
  }
  if (result.tokens.empty()) fail_expecting("a label or an index", "one is missing here");
  return result;
}

std::vector<Subscript> ExpressionParser::subscripts() {
  std::vector<Subscript> list;
  for (bool more = accept("["); more; more = accept(",")) list.push_back(subscript());
  if (!list.empty()) expect("]", "close the bracket");
  return list;
}

Reference ExpressionParser::reference(std::string_view what, std::string_view remedy) {
  const Token word = name(what, remedy);
  return {word, subscripts()};
}

Term ExpressionParser::expression() { return nested(&ExpressionParser::disjunction); }

Term ExpressionParser::nested(Level level) {
  if (++depth_ > deepest_nesting) {
    source_.fail(peek().place, fmt::format("this is nested more than {} deep", deepest_nesting),
                 "name parts of the expression with 'let'");
  }
  Term term = (this->*level)();
  --depth_;
  return term;
}

Term ExpressionParser::chain(Level operand, std::initializer_list<std::string_view> operators) {
  const auto continues = [&] {
    return std::ranges::any_of(operators, [&](std::string_view text) { return sees(text); });
  };
  Term first = (this->*operand)();
  if (!continues()) return first;
  Term term{Term::Kind::Chain, peek(), first.place, {}, {}};
  term.operands.push_back(std::move(first));
  while (continues()) {
    term.operators.push_back(take());
    term.operands.push_back((this->*operand)());
  }
  term.place.end = previous().place.end;
  return term;
}

Term ExpressionParser::prefixed(Level operand) {
  Term term{Term::Kind::Prefix, previous(), previous().place, {}, {}};
  term.operands.push_back(nested(operand));
  term.place.end = previous().place.end;
  return term;
}

Term ExpressionParser::disjunction() { return chain(&ExpressionParser::conjunction, {"or"}); }

Term ExpressionParser::conjunction() { return chain(&ExpressionParser::negation, {"and"}); }

Term ExpressionParser::negation() {
  return accept("not") ? prefixed(&ExpressionParser::negation) : comparison();
}

Term ExpressionParser::comparison() {
  Term term = chain(&ExpressionParser::sum, {"<", "<=", ">", ">=", "==", "!="});
  if (term.operators.size() > 1 && term.token.text.find_first_of("<>=") != std::string_view::npos) {
    source_.fail(term.operators[1].place, "comparisons cannot be chained",
                 "write 'a < x and x < b'");
  }
  return term;
}

Term ExpressionParser::sum() { return chain(&ExpressionParser::product, {"+", "-"}); }

Term ExpressionParser::product() { return chain(&ExpressionParser::signed_term, {"*", "/"}); }

Term ExpressionParser::signed_term() {
  return accept("-") || accept("+") ? prefixed(&ExpressionParser::signed_term) : power();
}

Term ExpressionParser::power() {
  Term base = primary();
  if (!accept("^")) return base;
  Term term{Term::Kind::Chain, previous(), base.place, {}, {previous()}};
  term.operands.push_back(std::move(base));
  term.operands.push_back(nested(&ExpressionParser::signed_term));
  term.place.end = previous().place.end;
  return term;
}

Term ExpressionParser::primary() {
  if (const auto kind = peek().kind;
      kind == Token::Kind::Number || kind == Token::Kind::Date || kind == Token::Kind::Text) {
    const Token token = take();
    return {kind == Token::Kind::Text ? Term::Kind::Name : Term::Kind::Number,
            token,
            token.place,
            {},
            {}};
  }
  if (accept("(")) {
    const std::size_t begin = previous().place.begin;
    Term inner = expression();
    close_bracket();
    inner.place = {begin, previous().place.end};
    return inner;
  }
  const Token word =
      name("a number, a name or '('",
           peek().kind == Token::Kind::EndOfLine
               ? "finish the expression; it continues on the next line only in brackets"
               : "a value is missing here");
  Term term{Term::Kind::Name, word, word.place, {}, {}};
  if (accept("(")) {
    term.kind = Term::Kind::Call;
    while (word.text == "sum" && sees("in", 1)) {
      term.subscripts.push_back(subscript());
      expect(",", "for example: sum(b in age, I[b])");
    }
    for (bool more = !sees(")"); more; more = accept(",")) {
      if (sees("=", 1) && find_distribution(word.text) != nullptr) {
        term.operators.push_back(
            name("the name of an argument", "for example: gamma(mean = 5, sd = 2)"));
        take();
      }
      term.operands.push_back(expression());
    }
    close_bracket();
  } else {
    term.subscripts = subscripts();
  }
  term.place.end = previous().place.end;
  return term;
}

Term parse_expression(const Source& source, const Subscript& subscript) {
  std::vector<Token> tokens = subscript.tokens;
  tokens.push_back({Token::Kind::EndOfLine, "", {subscript.place.end, subscript.place.end}});
  ExpressionParser parser(source, std::move(tokens));
  Term term = parser.expression();
  parser.finish();
  return term;
}

Term parse_expression(const Source& source) {
  ExpressionParser parser(source);
  if (parser.done()) source.fail({}, "expected an expression, but found nothing", "write one");
  Term term = parser.expression();
  parser.finish();
  if (!parser.done()) parser.fail_expecting("one expression", "keep it on one line");
  return term;
}

}  // namespace epistep
