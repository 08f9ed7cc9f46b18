#include "model/switching.hpp"

#include <algorithm>

namespace epistep {
namespace {

void add_switch(Expr node, Vector& switches) {
  const Op op = node.node().op;
  const Expr a = node.operand(0);
  const Expr b = node.operand(1);
  if (op == Op::Floor || is_truth(op)) switches.push_back(node);
  if (op == Op::Mod) switches.push_back(make(Op::Floor, a / b));
  if (op == Op::Min || op == Op::Max) switches.push_back(a < b);
  if (op == Op::Abs) switches.push_back(a < 0);
}

void add_pulse_edges(Expr node, Vector& switches) {
  const Expr a = node.operand(0);
  switch (node.node().op) {
    case Op::Exp: switches.insert(switches.end(), {a < -25, a < 25}); break;
    case Op::Tanh: switches.insert(switches.end(), {a < -12, a < 12}); break;
    case Op::Power:
      switches.push_back(a < 0);
      if (node.graph->value(node.operand(1).id).value_or(8) >= 8) switches.push_back(node < 1e-10);
      break;
    default: break;
  }
}

/// Whether one side of an equality is the time, or a remainder of it, in any unit. A series or a
/// `max` may keep one value for long, and is none.
bool is_clock(Expr equality) {
  for (Expr side : {equality.operand(0), equality.operand(1)}) {
    const auto keeps_pace = [&] {
      const Op op = side.node().op;
      return op >= Op::Mod && op <= Op::Ratio &&
             side.operand(0).is_fixed() != side.operand(1).is_fixed();
    };
    while (keeps_pace()) side = side.operand(side.operand(0).is_fixed() ? 1 : 0);
    if (side.node().op == Op::Input && side.depends(on_time)) return true;
  }
  return false;
}

}  // namespace

Vector time_switches(Definition& model, std::span<const NodeId> roots, bool pulses) {
  Vector switches;
  for (const NodeId id : model.graph.reachable(roots)) {
    const Expr node = model.expr(id);
    if (!node.depends(on_time) || node.depends(on_state)) continue;
    add_switch(node, switches);
    if (pulses) add_pulse_edges(node, switches);
  }
  std::erase_if(switches, [](Expr each) { return !each.depends(on_time); });
  return switches;
}

Vector state_switches(Definition& model, std::span<const NodeId> roots) {
  Vector switches;
  for (const NodeId id : model.graph.reachable(roots)) {
    if (model.graph.depends(id, on_state)) add_switch(model.expr(id), switches);
  }
  return switches;
}

bool jumps_with_state(const Definition& model, std::span<const NodeId> roots) {
  return std::ranges::any_of(model.graph.reachable(roots), [&](NodeId id) {
    const Op op = model.graph[id].op;
    return model.graph.depends(id, on_state) && (is_truth(op) || op == Op::Floor || op == Op::Mod);
  });
}

Expr TimeEqualities::operator()(Expr formula) {
  const auto leaf = [](Expr each) {
    return each.depends(on_time) ? std::nullopt : std::optional(each);
  };
  return widened_(formula, leaf, [&](Expr old, const GraphRewriter::Operands& x) {
    if (old.node().op != Op::Equal || old.depends(on_state) || !is_clock(old))
      return GraphRewriter::remake(old, x);
    const Expr t{old.graph, old.graph->input(time_slot, on_time)};
    return magnitude(x[0] - x[1]) <= 1e-12 * (magnitude(t) + 1);
  });
}

}  // namespace epistep
