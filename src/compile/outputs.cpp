#include "compile/outputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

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
};

constexpr auto forms = std::to_array<Form>({{"peak", Measure::Kind::Value, 1},
                                            {"peak_time", Measure::Kind::Time, 1},
                                            {"trough", Measure::Kind::Value, -1},
                                            {"trough_time", Measure::Kind::Time, -1},
                                            {"final", Measure::Kind::Final, 1}});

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

Output read_column(Definition& model, const std::string& text) {
  const Expr formula = resolve_output(model, "--columns", text);
  if (formula.node().op == Op::Input) return output(model, formula);
  return output(model, WithoutCancellation(model.graph)(formula));
}

Measure read_measure(Definition& model, const std::string& text) {
  // The default measures name each stratum, whatever its labels hold.
  const auto stratum = text.starts_with("final(") && text.ends_with(')')
                           ? model.find(text.substr(6, text.size() - 7))
                           : std::nullopt;
  if (stratum && stratum->kind == Symbol::Kind::State && stratum->indices.empty())
    return {output(model, model.state(stratum->index))};
  const Source source{"--measure", text};
  const Term term = parse_expression(source);
  const auto* const form = std::ranges::find(forms, term.token.text, &Form::name);
  if (term.kind != Term::Kind::Call || form == forms.end() || term.operands.size() != 1) {
    source.fail(term.place, "this is not a measure",
                "write peak(X), peak_time(X), trough(X), trough_time(X) or final(X)");
  }
  const Term& argument = term.operands[0];
  const Expr formula =
      Resolver(model, source).resolve(argument, {.what = "--measure", .is_output = true});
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
  return {output(model, formula), form->kind, form->sign, formula.depends(on_time),
          Tape(model.graph, differentiate({formula}, seed))};
}

}  // namespace epistep
