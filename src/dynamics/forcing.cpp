#include "dynamics/forcing.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "graph/derivative.hpp"
#include "graph/tape.hpp"

namespace epistep {
namespace {

double value_at(const Tape& tape, const std::vector<double>& values, double t) {
  return tape.result([&](Slot slot) { return slot == time_slot ? t : values[slot]; });
}

bool is_term_in_time(Expr node) { return node.depends(on_time) && !node.depends(on_state); }

/// The periods of the sin, cos, mod and floor terms whose arguments are linear in time.
std::vector<double> candidate_periods(Definition& model, const std::vector<NodeId>& terms,
                                      const std::vector<double>& values) {
  std::vector<double> periods;
  for (const NodeId id : model.graph.reachable(terms)) {
    const Expr node = model.expr(id);
    const Op op = node.node().op;
    if (!is_term_in_time(node) ||
        (op != Op::Sin && op != Op::Cos && op != Op::Mod && op != Op::Floor))
      continue;
    const auto value = [&](Expr formula) {
      return value_at(Tape(model.graph, formula.id), values, 0.3);
    };
    const double cycle = op == Op::Mod     ? value(node.operand(1))
                         : op == Op::Floor ? 1
                                           : 2 * std::numbers::pi;
    const double period = std::abs(cycle / value(differentiate(node.operand(0), time_slot)));
    if (period > 0 && std::isfinite(period)) periods.push_back(period);
    // As in mod(floor(t), 7), whose argument has no slope.
    if (op == Op::Mod && std::isinf(period)) periods.push_back(std::abs(cycle));
  }
  return periods;
}

std::optional<double> find_period(Definition& model, const std::vector<NodeId>& terms,
                                  const std::vector<double>& values) {
  const std::vector<double> candidates = candidate_periods(model, terms, values);
  if (candidates.empty()) return {};
  const double longest = std::ranges::max(candidates);
  const double start = values[time_slot];
  const double span = model.span ? model.span->second - model.span->first : 0;
  const Tape tape(model.graph, terms);
  const auto at = [&](double t) {
    return tape.results([&](Slot slot) { return slot == time_slot ? t : values[slot]; });
  };
  // A term must repeat itself early in the span and late, and long after it.
  const auto repeats = [&](double period) {
    for (int k = 1; k <= 200; ++k) {
      const double t = start + period * std::fmod(k * std::numbers::phi, 1);
      const double turns = k % 2 == 0 ? 1 + std::floor(span / period * k / 200) : k;
      const std::vector<double> first = at(t);
      const std::vector<double> later = at(t + turns * period);
      for (std::size_t i = 0; i < first.size(); ++i) {
        if (!(std::abs(later[i] - first[i]) <= 1e-7 * std::abs(first[i]) + 1e-30)) return false;
      }
    }
    return true;
  };
  for (int multiple = 1; multiple <= 30; ++multiple) {
    // Try half periods too, as for the square of a sine.
    if (repeats(multiple * longest / 2)) return multiple * longest / 2;
  }
  return {};
}

/// The mean over a period, by adaptive Simpson quadrature. It is exact to rounding for a smooth
/// periodic term, and bisects the cells that hold a discontinuity or a kink.
double mean_of(const Tape& tape, const std::vector<double>& values, double period) {
  constexpr int cells = 1024;
  const auto at = [&](double share) {
    return value_at(tape, values, values[time_slot] + share * period);
  };
  const auto simpson = [&](const auto& self, double a, double b, double fa, double fm, double fb,
                           int depth) -> double {
    const double m = (a + b) / 2;
    const double left = at((a + m) / 2);
    const double right = at((m + b) / 2);
    const double coarse = (fa + 4 * fm + fb) / 6;
    const double fine = (fa + 4 * left + 2 * fm + 4 * right + fb) / 12;
    if (depth == 0 ||
        !(std::abs(fine - coarse) * (b - a) > 1e-14 * (std::abs(fa) + std::abs(fb) + std::abs(fm))))
      return fine * (b - a);
    return self(self, a, m, fa, left, fm, depth - 1) + self(self, m, b, fm, right, fb, depth - 1);
  };
  double sum = 0;
  for (int k = 0; k < cells; ++k) {
    const double a = static_cast<double>(k) / cells;
    const double b = static_cast<double>(k + 1) / cells;
    sum += simpson(simpson, a, b, at(a), at((a + b) / 2), at(b), 36);
  }
  return sum;
}

}  // namespace

Forcing remove_forcing(Definition& model, const std::vector<double>& values) {
  std::vector<NodeId> roots;
  for (const Flow& flow : model.flows) roots.insert(roots.end(), {flow.rate, flow.survival});
  const std::vector<NodeId> order = model.graph.reachable(roots);
  // The largest parts of the rates that depend on time but not on the state.
  std::vector<NodeId> terms = roots;
  for (const NodeId id : order) {
    const Node node = model.graph[id];
    if (model.graph.depends(id, on_state))
      terms.insert(terms.end(), node.operands().begin(), node.operands().end());
  }
  std::erase_if(terms, [&](NodeId id) { return !is_term_in_time(model.expr(id)); });
  if (terms.empty()) return {};
  const Forcing forcing{true, find_period(model, terms, values)};

  std::map<NodeId, NodeId> made;
  for (const NodeId id : terms) {
    if (made.contains(id)) continue;
    const Tape tape(model.graph, id);
    made[id] = model.graph.constant(forcing.period ? mean_of(tape, values, *forcing.period)
                                                   : value_at(tape, values, values[time_slot]));
  }
  const auto remade = [&](NodeId id) { return made.contains(id) ? made[id] : id; };
  for (const NodeId id : order) {
    const Node node = model.graph[id];
    if (!model.graph.depends(id, on_state) || !model.graph.depends(id, on_time)) continue;
    made[id] = model.graph.make(node.op, remade(node.operand[0]), remade(node.operand[1]),
                                remade(node.operand[2]));
  }
  for (Flow& flow : model.flows) {
    flow.rate = remade(flow.rate);
    flow.survival = remade(flow.survival);
  }
  return forcing;
}

}  // namespace epistep
