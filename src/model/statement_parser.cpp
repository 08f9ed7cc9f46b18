// The grammar of statements.
#include <fmt/core.h>

#include "model/expression_parser.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::string_view flow_form = "a flow is written 'name: S -> I @ rate'";

class StatementParser {
 public:
  explicit StatementParser(const Source& source) : source_(source), in_(source) {}

  Syntax run() {
    while (!in_.done()) {
      statement();
      in_.finish();
    }
    return std::move(syntax_);
  }

 private:
  using Kind = DeclarationSyntax::Kind;

  bool is_flow() const { return in_.sees("->") || in_.sees("->", 1) || in_.sees(":", 1); }

  void statement() {
    if (is_flow()) {
      flow();
    } else if (in_.sees("'", 1)) {
      declaration(Kind::Derivative, "x' = -k * x");
    } else if (in_.sees("=", 1)) {
      fail_unknown_statement();
    } else if (in_.accept("parameter")) {
      declaration(Kind::Parameter, "parameter beta = 0.3");
    } else if (in_.accept("compartment")) {
      declaration(Kind::Compartment, "compartment S = 999");
    } else if (in_.accept("variable")) {
      declaration(Kind::Variable, "variable x = 0");
    } else if (in_.accept("let")) {
      declaration(Kind::Let, "let N = S + I + R");
    } else if (in_.accept("time")) {
      span();
    } else if (in_.accept("start")) {
      start_date();
    } else if (in_.accept("history")) {
      in_.expect("constant", "write 'history constant'");
      syntax_.constant_history = true;
    } else if (in_.accept("infected")) {
      do {
        syntax_.infected.push_back(in_.name("a compartment", "write 'infected E, I'"));
      } while (in_.accept(","));
    } else if (in_.accept("at") || in_.accept("when")) {
      event();
    } else {
      fail_unknown_statement();
    }
  }

  [[noreturn]] void fail_unknown_statement() const {
    const Token& token = in_.peek();
    std::string remedy = suggest(token.text, {"parameter", "compartment", "variable", "let", "time",
                                              "start", "history", "infected", "when"});
    if (in_.sees("=", 1)) {
      remedy = "start the line with 'parameter', 'compartment' or 'let'";
    } else if (in_.sees("+", 1) || in_.sees("->", 2)) {
      remedy = fmt::format("{}, with one compartment at each end", flow_form);
    } else if (remedy.empty()) {
      remedy =
          "a line is a flow such as 'S -> I @ rate', or starts with a word such as 'parameter'";
    }
    source_.fail(token.place, fmt::format("a statement cannot start with '{}'", token.text),
                 remedy);
  }

  void declaration(Kind kind, std::string_view example) {
    const std::string remedy = fmt::format("for example: {}", example);
    const Token name = in_.name("a name", remedy);
    if (kind == Kind::Derivative) in_.expect("'", remedy);
    in_.expect("=", remedy);
    syntax_.declarations.push_back({kind, name, in_.expression()});
  }

  void refuse_repeat(bool repeated) const {
    if (!repeated) return;
    source_.fail(in_.previous().place,
                 fmt::format("there is a second '{}' line", in_.previous().text),
                 "keep one of them");
  }

  void span() {
    refuse_repeat(syntax_.span.has_value());
    SpanSyntax& span = syntax_.span.emplace();
    span.from = in_.expression();
    in_.expect("to", "for example: time 0 to 100 days");
    span.until = in_.expression();
    if (in_.peek().kind == Token::Kind::Name) span.unit = in_.take();
  }

  void start_date() {
    refuse_repeat(syntax_.start_date.has_value());
    Place place{in_.peek().place.begin, in_.peek().place.begin};
    while (in_.peek().kind != Token::Kind::EndOfLine) place.end = in_.take().place.end;
    syntax_.start_date = place;
  }

  void flow() {
    FlowSyntax flow;
    flow.place = in_.peek().place;
    if (in_.sees(":", 1)) {
      flow.name = in_.name("the name of a flow", flow_form);
      in_.take();
    }
    if (!in_.sees("->")) flow.from = in_.name("a compartment or '->'", flow_form);
    in_.expect("->", flow_form);
    if (!in_.sees("@")) flow.to = in_.name("a compartment or '@'", flow_form);
    flow.place.end = in_.previous().place.end;
    in_.expect("@", flow_form);
    flow.rate = in_.expression();
    if (in_.accept("after")) {
      flow.delay = in_.expression();
      if (in_.accept("surviving")) flow.survival = in_.expression();
    } else if (in_.sees("surviving")) {
      in_.fail_expecting("'after'", "only a delayed flow has one: 'after 4 surviving 0.9'");
    }
    syntax_.flows.push_back(std::move(flow));
  }

  void event() {
    EventSyntax event;
    event.place = in_.previous().place;
    event.triggered = in_.previous().text == "when";
    event.moment = in_.expression();
    if (!event.triggered && in_.accept("every")) event.period = in_.expression();
    event.place.end = in_.previous().place.end;
    in_.expect(":", event.triggered ? "for example: when I > 5000: beta = 0.1"
                                    : "for example: at 30: beta = 0.1");
    do {
      event.actions.push_back(action());
    } while (in_.accept(";") || in_.accept(","));
    syntax_.events.push_back(std::move(event));
  }

  ActionSyntax action() {
    constexpr std::string_view forms = "write 'beta = 0.1' or 'move 100 from S to V'";
    ActionSyntax action;
    if (!in_.sees("=", 1) && in_.accept("move")) {
      action.value = in_.expression();
      in_.expect("from", forms);
      action.source = in_.name("a compartment", forms);
      in_.expect("to", forms);
      action.target = in_.name("a compartment", forms);
    } else {
      action.target = in_.name("a name or 'move'", forms);
      in_.expect("=", forms);
      action.value = in_.expression();
    }
    return action;
  }

  const Source& source_;
  ExpressionParser in_;
  Syntax syntax_;
};

}  // namespace

Syntax parse_model(const Source& source) { return StatementParser(source).run(); }

}  // namespace epistep
