#include "compile/outputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dynamics/effective_reproduction.hpp"
#include "graph/cancellation.hpp"
#include "graph/derivative.hpp"
#include "model/language/resolver.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

struct Form {
  std::string_view name;
  Measure::Kind kind;
  double sign;
  std::size_t operands = 1;
};

constexpr auto forms = std::to_array<Form>({{"peak", Measure::Kind::Value, 1},
                                            {"peak_time", Measure::Kind::Time, 1},
                                            {"trough", Measure::Kind::Value, -1},
                                            {"trough_time", Measure::Kind::Time, -1},
                                            {"final", Measure::Kind::Final, 1},
                                            {"first", Measure::Kind::First, 1},
                                            {"at", Measure::Kind::At, 1, 2},
                                            {"R0", Measure::Kind::R0, 1, 0}});

/// No text of a user's starts with it.
constexpr char formula_mark = '\x1F';

bool is_incidence(const Definition& model, Slot slot) {
  return model.is_state(slot) && model.is_incidence(model.state_index(slot));
}

}  // namespace

Output output(const Definition& model, Expr formula) {
  Output result{formula.id, Tape(model.graph, formula.id), {}};
  const Node node = formula.node();
  if (node.op == Op::Input && model.is_state(node.slot()) && !is_incidence(model, node.slot())) {
    result.state = model.state_index(node.slot());
  }
  return result;
}

std::string column_of_formula(NodeId formula, bool is_left_limit) {
  return fmt::format("{}{}{}", formula_mark, formula, is_left_limit ? "-" : "");
}

bool is_measure(const Term& call) {
  return std::ranges::count(forms, call.token.text, &Form::name) > 0;
}

Expr output_formula(Definition& model, std::string_view option, std::string_view text) {
  return with_reproduction(model, resolve_output(model, option, text));
}

Output read_column(Definition& model, const std::string& text) {
  const bool is_marked = text.starts_with(formula_mark) && !model.observations.empty();
  Expr formula = is_marked ? model.expr(static_cast<NodeId>(std::stoul(text.substr(1))))
                           : output_formula(model, "--columns", text);
  if (formula.node().op != Op::Input) formula = WithoutCancellation(model.graph)(formula);
  Output column = output(model, formula);
  column.is_left_limit = is_marked && text.ends_with('-');
  if (column.is_left_limit) column.state.reset();
  return column;
}

std::pair<std::string, std::string> split_measure(const std::string& text) {
  const std::size_t sign = text.find_first_of("=(");
  if (sign == std::string::npos || text[sign] != '=') return {text, text};
  const std::string name(trim(text.substr(0, sign)));
  if (name.empty())
    throw InputError(fmt::format("--measure {}: write NAME=MEASURE, as in size=final(R)", text));
  return {name, std::string(trim(text.substr(sign + 1)))};
}

Measure read_measure(Definition& model, const std::string& named) {
  const std::string text = split_measure(named).second;
  // The default measures name each stratum, whatever its labels hold.
  const auto stratum = text.starts_with("final(") && text.ends_with(')')
                           ? model.find(text.substr(6, text.size() - 7))
                           : std::nullopt;
  if (stratum && stratum->kind == Symbol::Kind::State && stratum->indices.empty())
    return {output(model, model.state(stratum->index))};
  const Source source{"--measure", text};
  const Term term = parse_expression(source);
  const auto* const form = std::ranges::find(forms, term.token.text, &Form::name);
  if (term.kind != Term::Kind::Call || form == forms.end() ||
      term.operands.size() != form->operands) {
    source.fail(term.place, "this is not a measure",
                "write peak(X), peak_time(X), trough(X), trough_time(X), final(X), at(X, T), "
                "first(CONDITION) or R0()");
  }
  if (form->kind == Measure::Kind::R0)
    return {output(model, model.number(std::nan(""))), form->kind};
  const Term& argument = term.operands[0];
  Resolver resolver(model, source);
  const Expr formula = with_reproduction(
      model, resolver.resolve(argument, {.what = "--measure", .is_output = true}));
  if (form->kind == Measure::Kind::First && !is_truth(formula.node().op) && !formula.is(0) &&
      !formula.is(1))
    source.fail(argument.place, "this is not a condition",
                "write one such as first(I == 0) or first(I > 100)");
  Tape moment;
  if (form->kind == Measure::Kind::At) {
    const Expr time = resolver.resolve(term.operands[1], {.what = "--measure", .is_output = true});
    if (!time.is_fixed())
      source.fail(term.operands[1].place, "the time of 'at' must not change during a run",
                  "give a number, a date or a parameter");
    moment = Tape(model.graph, time.id);
  }
  for (const Slot slot : model.graph.inputs(formula.id)) {
    if (!is_incidence(model, slot)) continue;
    source.fail(argument.place, "incidence is counted between rows, and a measure has no rows",
                "name the flow alone for its rate, or use cumulative(FLOW)");
  }
  const auto seed = [](Expr input) {
    const Slot slot = input.node().slot();
    if (!input.depends(on_state)) return input.number(slot == time_slot ? 1 : 0);
    return Expr{input.graph, input.graph->input(slot + Measure::slope_offset, on_state)};
  };
  return {output(model, formula),
          form->kind,
          form->sign,
          formula.depends(on_time),
          Tape(model.graph, differentiate({formula}, seed)),
          moment};
}

}  // namespace epistep
