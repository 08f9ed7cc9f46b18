#include "model/language/lexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "support/calendar.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_tokens = 4'000'000;
constexpr std::size_t longest_statement = 1'000'000;
constexpr std::size_t longest_token = 4096;

using Spelling = std::pair<std::string_view, std::string_view>;

// Longest first. The signs beyond ASCII arrive with equations pasted from papers.
constexpr auto symbols = std::to_array<Spelling>(
    {{"->", "->"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"..", ".."},
     {":=", ":="}, {"→", "->"},  {"≤", "<="},  {"≥", ">="},  {"≠", "!="},  {"−", "-"},
     {"×", "*"},   {"·", "*"},   {"’", "'"},   {"′", "'"},   {"+", "+"},   {"-", "-"},
     {"*", "*"},   {"/", "/"},   {"^", "^"},   {"(", "("},   {")", ")"},   {"[", "["},
     {"]", "]"},   {",", ","},   {":", ":"},   {";", ";"},   {"@", "@"},   {"=", "="},
     {"<", "<"},   {">", ">"},   {"'", "'"},   {"~", "~"},   {"∼", "~"}});

constexpr auto foreign_symbols = std::to_array<Spelling>({{"**", "a power is written with ^"},
                                                          {"//", "a comment starts with #"},
                                                          {"=>", "write -> for a flow, or >="},
                                                          {"&", "write 'and'"},
                                                          {"|", "write 'or'"},
                                                          {"%", "write mod(a, b), or 0.05 for 5 %"},
                                                          {"{", "use round brackets"},
                                                          {"–", "write a plain minus, -"}});

bool is_space(char32_t c) {
  return c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == 0xA0 || c == 0x202F ||
         c == 0x3000 || c == 0xFEFF || (c >= 0x2000 && c <= 0x200B);
}

bool is_letter(char32_t c) {
  constexpr auto ranges = std::to_array<std::pair<char32_t, char32_t>>({{'a', 'z'},
                                                                        {'A', 'Z'},
                                                                        {'_', '_'},
                                                                        {0xB5, 0xB5},
                                                                        {0xC0, 0xD6},
                                                                        {0xD8, 0xF6},
                                                                        {0xF8, 0x1FFF},
                                                                        {0x2080, 0x209C},
                                                                        {0x3040, 0xD7FF},
                                                                        {0x1D400, 0x1D7FF}});
  return std::ranges::any_of(ranges,
                             [c](auto range) { return range.first <= c && c <= range.second; });
}

class Lexer {
 public:
  explicit Lexer(const Source& source) : source_(source), text_(source.text) {}

  std::vector<Token> run() {
    while (position_ < text_.size()) {
      const auto [c, size] = character(position_);
      if (c == '#') {
        position_ = std::min(text_.find('\n', position_), text_.size());
      } else if (c == '\n' || is_space(c)) {
        if (c == '\n' && open_.empty()) end_line();
        position_ += size;
      } else if (is_digit(c) || (c == '.' && is_digit(character(position_ + 1).first))) {
        read_number();
      } else if (is_letter(c)) {
        read_name();
      } else if (c == '"') {
        read_text();
      } else {
        read_symbol(size);
      }
    }
    if (!open_.empty()) {
      source_.fail(open_.back().place, "this bracket is never closed", "add the closing bracket");
    }
    end_line();
    return std::move(tokens_);
  }

 private:
  /// The code point at a position, and its size in bytes.
  std::pair<char32_t, std::size_t> character(std::size_t at) const {
    if (at >= text_.size()) return {0, 1};
    const auto lead = static_cast<unsigned char>(text_[at]);
    const std::size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : lead >= 0xC0 ? 2 : 1;
    if (size == 1 || at + size > text_.size()) return {lead < 0x80 ? lead : 0xFFFD, 1};
    char32_t code = lead & (0x7FU >> size);
    for (std::size_t k = 1; k < size; ++k) {
      code = code << 6U | (static_cast<unsigned char>(text_[at + k]) & 0x3FU);
    }
    return {code, size};
  }

  Token& add(Token::Kind kind, std::size_t end) {
    const Place place{std::exchange(position_, end), end};
    if (end - place.begin > longest_token)
      source_.fail(place, "this is longer than 4096 bytes", "shorten it");
    if (tokens_.size() - statement_ >= longest_statement) {
      source_.fail(place, "this statement has more than 1e6 names, numbers and signs",
                   "use strata, and keep values in a table");
    }
    if (tokens_.size() >= most_tokens) {
      source_.fail(place, "the model has more than 4e6 names, numbers and signs",
                   "use strata, and keep values in a table");
    }
    return tokens_.emplace_back(Token{kind, source_.at(place), place});
  }

  void end_line() {
    if (tokens_.empty() || tokens_.back().kind == Token::Kind::EndOfLine) return;
    const std::size_t end = tokens_.back().place.end;
    tokens_.push_back({Token::Kind::EndOfLine, "", {end, end}});
    statement_ = tokens_.size();
  }

  void read_date(std::size_t size) {
    Token& token = add(Token::Kind::Date, position_ + size);
    const auto day = parse_iso_date(token.text);
    if (!day)
      source_.fail(token.place, "this is not a date", "write year-month-day, as in 2020-03-01");
    token.number = *day;
  }

  void read_number() {
    constexpr std::string_view date = "0000-00-00";
    if (std::ranges::equal(text_.substr(position_, date.size()), date, [](char c, char form) {
          return form == '-' ? c == form : is_digit(c);
        })) {
      read_date(date.size());
      return;
    }
    std::size_t end = position_;
    const auto at = [&](std::size_t i) { return character(i).first; };
    const auto skip_digits = [&] {
      while (is_digit(at(end))) ++end;
    };
    skip_digits();
    if (at(end) == '.' && at(end + 1) != '.') {
      ++end;
      skip_digits();
    }
    const std::size_t sign = at(end + 1) == '+' || at(end + 1) == '-' ? 1 : 0;
    if ((at(end) == 'e' || at(end) == 'E') && is_digit(at(end + 1 + sign))) {
      end += 1 + sign;
      skip_digits();
    }
    Token& token = add(Token::Kind::Number, end);
    const auto value = parse_number(token.text);
    if (!value) {
      source_.fail(token.place, "this number is out of range", "sizes run from 1e-308 to 1e308");
    }
    token.number = *value;
  }

  void read_name() {
    std::size_t end = position_;
    while (is_letter(character(end).first) || is_digit(character(end).first)) {
      end += character(end).second;
    }
    add(Token::Kind::Name, end);
  }

  void read_text() {
    const std::size_t close = text_.find_first_of("\"\n", position_ + 1);
    if (close == std::string_view::npos || text_[close] != '"') {
      source_.fail({position_, position_ + 1}, "this quote is never closed", "add the closing \"");
    }
    Token& token = add(Token::Kind::Text, close + 1);
    token.text = token.text.substr(1, token.text.size() - 2);
  }

  void read_symbol(std::size_t size) {
    const std::string_view rest = text_.substr(position_);
    for (const auto& [spelling, remedy] : foreign_symbols) {
      if (!rest.starts_with(spelling)) continue;
      source_.fail({position_, position_ + spelling.size()},
                   fmt::format("'{}' is not part of the model language", spelling), remedy);
    }
    for (const auto& [spelling, meaning] : symbols) {
      if (!rest.starts_with(spelling)) continue;
      Token& token = add(Token::Kind::Symbol, position_ + spelling.size());
      token.text = meaning;
      track_bracket(token);
      return;
    }
    const auto code = static_cast<std::uint32_t>(character(position_).first);
    const bool visible = code > ' ' && (code < 0x7F || code > 0xA0) && code != 0xFFFD;
    source_.fail({position_, position_ + size},
                 visible ? fmt::format("unexpected character '{}'", rest.substr(0, size))
                         : fmt::format("unexpected character U+{:04X}", code),
                 "names hold letters, digits and _; a comment starts with #");
  }

  void track_bracket(const Token& token) {
    if (token.text == "(" || token.text == "[") open_.push_back(token);
    if (token.text != ")" && token.text != "]") return;
    if (open_.empty() || (open_.back().text == "(") != (token.text == ")")) {
      source_.fail(token.place, "this bracket closes nothing", "remove it, or add its partner");
    }
    open_.pop_back();
  }

  const Source& source_;
  std::string_view text_;
  std::size_t position_ = 0;
  std::vector<Token> tokens_;
  std::size_t statement_ = 0;  ///< The first token of the present one.
  std::vector<Token> open_;
};

}  // namespace

std::vector<Token> tokenize(const Source& source) { return Lexer(source).run(); }

}  // namespace epistep
