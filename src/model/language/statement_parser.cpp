// The grammar of statements.
#include <fmt/format.h>

#include "model/language/expression_parser.hpp"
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

  /// How far ahead the token is that follows a name and its subscripts.
  std::size_t after_reference() const { return in_.past_subscripts(in_.sees("[") ? 0 : 1); }

  /// A flow may be named `scheme` too.
  bool has_arrow(std::size_t colon) const {
    return in_.sees("->", colon + 1) || in_.sees("->", in_.past_subscripts(colon + 2));
  }

  void scheme() {
    constexpr std::string_view form =
        "for example: scheme: (next(I) - I) / phi() = -gamma * next(I)";
    SchemeSyntax line{in_.take().place, in_.subscripts()};
    in_.expect(":", form);
    line.left = in_.expression();
    in_.expect("=", form);
    line.right = in_.expression();
    line.place.end = in_.previous().place.end;
    syntax_.scheme.push_back(std::move(line));
  }

  void observe() {
    constexpr std::string_view form = "for example: observe cases ~ poisson(incidence(infection))";
    in_.take();
    ObserveSyntax line{in_.peek().place};
    line.is_difference = in_.sees("diff") && in_.sees("(", 1);
    if (line.is_difference) {
      in_.take();
      in_.take();
    }
    line.column.name =
        in_.peek().kind == Token::Kind::Text ? in_.take() : in_.name("the name of a column", form);
    line.column.subscripts = in_.subscripts();
    if (line.is_difference)
      in_.expect(")", "for example: observe diff(deaths) ~ poisson(incidence(dying))");
    in_.expect("~", in_.sees("=") ? form
                                  : "a name with spaces or signs goes in double quotes; " +
                                        std::string(form));
    line.distribution = in_.expression();
    line.place.end = in_.previous().place.end;
    syntax_.observations.push_back(std::move(line));
  }

  void scenario() {
    constexpr std::string_view form =
        "for example 'scenario masks: beta = 0.7 * beta' or 'scenario closure: at 30: open = 0'";
    in_.take();
    ScenarioSyntax line{in_.peek().place};
    line.name = in_.take();
    in_.expect(":", "a name with spaces or signs goes in double quotes; " + std::string(form));
    if (!in_.sees("=", after_reference()) && (in_.accept("at") || in_.accept("when"))) {
      line.event = event();
    } else {
      do {
        if (!in_.sees("=", after_reference()))
          in_.fail_expecting(
              "a value or an event",
              in_.sees("move") ? "a move needs a time, as in 'at 0: move ...'" : form);
        line.values.push_back(action());
      } while (in_.accept(";") || in_.accept(","));
    }
    line.place.end = in_.previous().place.end;
    syntax_.scenarios.push_back(std::move(line));
  }

  void statement() {
    if (const Token::Kind second = in_.peek(1).kind;
        second == Token::Kind::Name || second == Token::Kind::Text) {
      if (in_.sees("observe")) return observe();
      if (in_.sees("scenario")) return scenario();
    }
    const std::size_t next = after_reference();
    if (in_.sees("=", next) || in_.sees(":=", next)) fail_unknown_statement();
    if (in_.sees("scheme") && in_.sees(":", next) && !has_arrow(next)) {
      scheme();
    } else if (in_.sees("->") || in_.sees("->", next) || in_.sees(":", next)) {
      flow();
    } else if (in_.sees("'", next)) {
      declaration(Kind::Derivative, "x' = -k * x");
    } else if (in_.accept("index")) {
      index();
    } else if (in_.accept("series")) {
      declaration(Kind::Series, R"(series mobility = "mobility.csv" column "work")");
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
        syntax_.infected.push_back(in_.reference("a compartment", "write 'infected E, I'"));
      } while (in_.accept(","));
    } else if (in_.accept("at") || in_.accept("when")) {
      syntax_.events.push_back(event());
    } else {
      fail_unknown_statement();
    }
  }

  [[noreturn]] void fail_unknown_statement() const {
    const Token& token = in_.peek();
    std::string remedy = suggest(
        token.text, {"parameter", "compartment", "variable", "let", "time", "start", "history",
                     "infected", "when", "index", "series", "observe", "scenario"});
    if (in_.sees("=", after_reference())) {
      remedy = "start the line with 'parameter', 'compartment' or 'let'";
    } else if (in_.sees("~", after_reference())) {
      remedy =
          "start the line with 'observe'; a prior follows its parameter's value, as in "
          "'parameter beta = 0.3 ~ lognormal(-1, 1)'";
    } else if (token.text.starts_with('d') && in_.sees("/", after_reference())) {
      remedy = fmt::format("write a differential equation as {}' = ...", token.text.substr(1));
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
    const auto [name, subscripts] = in_.reference("a name", remedy);
    if (kind == Kind::Derivative) in_.expect("'", remedy);
    DeclarationSyntax& result =
        syntax_.declarations.emplace_back(DeclarationSyntax{kind, name, subscripts});
    const bool takes_table = kind != Kind::Let && kind != Kind::Derivative;
    const bool is_series = kind == Kind::Series;
    if (is_series && in_.accept("~")) return walk(result);
    in_.expect("=",
               takes_table && in_.sees("~")
                   ? "a first guess comes before the prior, as in 'beta = 0.3 ~ lognormal(-1, 1)'"
                   : remedy);
    const bool is_walk = is_series && in_.sees("[");
    if (!is_walk && (is_series || (takes_table && in_.peek().kind == Token::Kind::Text))) {
      result.table = table(is_series);
    } else {
      values(result, is_walk || (takes_table && !subscripts.empty()));
    }
    if (is_walk) {
      in_.expect("~", "only a walk has listed values, as in 'series m = [0.1, 0.3] ~ walk(7, s)'");
      walk(result);
    } else if (takes_table && !is_series && in_.accept("~")) {
      result.prior = in_.expression();
    }
  }

  void values(DeclarationSyntax& result, bool takes_list) {
    // Brackets let a long list go on over several lines.
    const bool is_bracketed = takes_list && in_.accept("[");
    do {
      result.values.push_back(in_.expression());
    } while (takes_list && in_.accept(","));
    if (is_bracketed) in_.expect("]", "separate the values with commas");
  }

  void walk(DeclarationSyntax& result) {
    Term& call = result.prior.emplace(in_.expression());
    const bool is_walk = call.kind == Term::Kind::Call && call.token.text == "walk";
    if (is_walk && call.operands.size() == 3 && source_.at(call.operands[2].place) == "step") {
      call.operands.pop_back();
      result.is_stepwise = true;
    }
    if (!is_walk || call.operands.size() != 2 || !call.operators.empty())
      source_.fail(call.place, "this is not a walk",
                   "write walk(7, s) for a step every 7 with the standard deviation s");
    result.is_stepwise |= in_.accept("step");
  }

  Token quoted(std::string_view what) {
    if (in_.peek().kind != Token::Kind::Text) in_.fail_expecting(what, "write it in double quotes");
    return in_.take();
  }

  /// The words after the file are the options of `epistep data`.
  TableSyntax table(bool is_series) {
    TableSyntax result{quoted("the name of a file")};
    const auto word = [&] {
      if (in_.peek().kind == Token::Kind::EndOfLine)
        in_.fail_expecting("a value", "for example: decimal comma");
      std::string text(in_.take().text);
      if (in_.accept("-"))
        text += "-" + std::string(in_.name("a word", "for example: dates day-first").text);
      return text;
    };
    for (DataOptions& options = result.options;
         in_.peek().kind != Token::Kind::EndOfLine && !in_.sees("~");) {
      if (in_.accept("column")) {
        result.column = quoted("the name of a column");
      } else if (in_.accept("where")) {
        const Token column = quoted("the name of a column");
        in_.expect("=", R"(for example: where "region" = "north")");
        options.where.emplace_back(column.text, word());
      } else if (is_series && in_.accept("count")) {
        in_.expect("by", "for example: count by week");
        options.count_by = {word()};
      } else if (is_series && in_.accept("step")) {
        result.is_stepwise = true;
      } else {
        std::string* const option = in_.sees("time")      ? &options.time_column
                                    : in_.sees("decimal") ? &options.decimal
                                    : in_.sees("dates")   ? &options.dates
                                    : in_.sees("weeks")   ? &options.weeks
                                    : in_.sees("sheet")   ? &options.sheet
                                                          : nullptr;
        if (option == nullptr)
          in_.fail_expecting("an option of the table",
                             "those are column, where, time, decimal, dates, weeks, sheet, and for "
                             "a series step and count by");
        in_.take();
        *option = word();
      }
    }
    return result;
  }

  void index() {
    constexpr std::string_view forms =
        R"(write 'index risk = low, high', 'index k = 1..5' or 'index age = "file.csv"')";
    IndexSyntax& result = syntax_.indices.emplace_back(IndexSyntax{in_.name("a name", forms)});
    in_.expect("=", forms);
    if (in_.peek().kind == Token::Kind::Text && !in_.sees(",", 1)) {
      result.table = table(false);
      return;
    }
    const bool is_bracketed = in_.accept("[");
    do {
      result.labels.push_back(in_.subscript());
    } while (in_.accept(","));
    if (is_bracketed) in_.expect("]", forms);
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
    if (in_.peek().kind != Token::Kind::Date)
      source_.fail(in_.peek().place, "this is not a date",
                   "write year-month-day, as in 'start 2020-03-01'");
    syntax_.start_date = in_.take().number;
  }

  void flow() {
    FlowSyntax flow;
    flow.place = in_.peek().place;
    if (in_.sees(":", after_reference())) {
      if (!in_.sees("[")) flow.name = in_.name("the name of a flow", flow_form);
      flow.subscripts = in_.subscripts();
      in_.expect(":", flow_form);
    }
    if (!in_.sees("->")) flow.from = in_.reference("a compartment or '->'", flow_form);
    in_.expect("->", flow_form);
    if (!in_.sees("@")) flow.to = in_.reference("a compartment or '@'", flow_form);
    flow.place.end = in_.previous().place.end;
    in_.expect("@", flow_form);
    flow.rate = in_.expression();
    if (in_.accept("noise")) flow.noise = in_.expression();
    if (in_.accept("after")) {
      flow.delay = in_.expression();
      if (in_.accept("surviving")) flow.survival = in_.expression();
    } else if (in_.sees("surviving")) {
      in_.fail_expecting("'after'", "only a delayed flow has one: 'after 4 surviving 0.9'");
    }
    if (!flow.noise && in_.accept("noise")) flow.noise = in_.expression();
    syntax_.flows.push_back(std::move(flow));
  }

  EventSyntax event() {
    EventSyntax event;
    event.place = in_.previous().place;
    event.triggered = in_.previous().text == "when";
    do {
      event.moments.push_back(in_.expression());
    } while (!event.triggered && in_.accept(","));
    if (!event.triggered && in_.accept("every")) event.period = in_.expression();
    if (event.period && in_.accept("until")) event.last = in_.expression();
    if (!event.triggered && in_.sees("until"))
      in_.fail_expecting("':'", "only an event that repeats ends, as in 'at 3 every 2 until 9:'");
    if (event.triggered) trigger_options(event);
    event.place.end = in_.previous().place.end;
    in_.expect(":", event.triggered ? "for example: when I > 5000: beta = 0.1"
                                    : "for example: at 30: beta = 0.1");
    do {
      event.actions.push_back(action());
    } while (in_.accept(";") || in_.accept(","));
    return event;
  }

  void trigger_options(EventSyntax& event) {
    for (;;) {
      if (!event.delay && in_.accept("after")) {
        event.delay = in_.expression();
      } else if (!event.priority && in_.accept("priority")) {
        event.priority = in_.expression();
      } else if (in_.accept("initially")) {
        in_.expect("false", "write 'initially false'");
        event.initially_false = true;
      } else if (in_.accept("unless")) {
        in_.expect("undone", "write 'unless undone'");
        event.can_be_undone = true;
      } else {
        return;
      }
    }
  }

  ActionSyntax action() {
    constexpr std::string_view forms = "write 'beta = 0.1' or 'move 100 from S to V'";
    ActionSyntax action;
    action.is_early = in_.sees(":=", after_reference());
    if (!action.is_early && !in_.sees("=", after_reference()) && in_.accept("move")) {
      action.value = in_.expression();
      in_.expect("from", forms);
      action.source = in_.reference("a compartment", forms);
      in_.expect("to", forms);
      action.target = in_.reference("a compartment", forms);
    } else {
      action.target = in_.reference("a name or 'move'", forms);
      in_.expect(action.is_early ? ":=" : "=", forms);
      action.value = in_.expression();
    }
    return action;
  }

  const Source& source_;
  ExpressionParser in_;
  Syntax syntax_;
};

std::optional<Reference> first_in_next(const Term& term, bool is_within) {
  if (term.kind == Term::Kind::Name && is_within) return Reference{term.token, term.subscripts};
  const bool is_call = term.kind == Term::Kind::Call;
  if (is_call && term.token.text == "sum") return {};
  for (const Term& operand : term.operands) {
    if (auto found = first_in_next(operand, is_call && term.token.text == "next")) return found;
  }
  return {};
}

}  // namespace

std::optional<Reference> SchemeSyntax::subject() const {
  const std::optional<Reference> first = first_in_next(left, false);
  return first ? first : first_in_next(right, false);
}

Syntax parse_model(const Source& source) { return StatementParser(source).run(); }

}  // namespace epistep
