#include "engine/shared_terms.hpp"

#include "engine/assembler/assembler.hpp"
#include "engine/interpreter/instruction_set.hpp"
#include "engine/lane_program.hpp"

namespace epistep {

Expr SharedTerms::hoisted(Expr formula) {
  const auto is_own = [&](Slot slot) { return !is_shared_(slot); };
  // With a shared exponent, the special cases of a power are shared too, and the rest is plain
  // arithmetic.
  const auto split_power = [&](Expr old, const GraphRewriter::Operands& x) {
    const auto [base, exponent, unused] = x;
    if (old.node().op != Op::Power || !reads_any(varies_, base.id, is_own) ||
        reads_any(varies_, exponent.id, is_own))
      return GraphRewriter::remake(old, x);
    const Expr size = plain_exp(exponent * plain_log(magnitude(base)));
    return select(0 < base, size, select(base < 0, power(-1, exponent) * size, power(0, exponent)));
  };
  formula = powers_(formula, [](Expr) { return std::optional<Expr>(); }, split_power);
  return rewriter_(formula, [&](Expr each) -> std::optional<Expr> {
    if (each.node().op == Op::Constant || reads_any(varies_, each.id, is_own)) return {};
    return Expr{&graph_, graph_.input(first_ + static_cast<Slot>(add(each)), on_state)};
  });
}

std::size_t SharedTerms::add(Expr formula) {
  const auto [place, is_new] = places_.try_emplace(formula.id, terms_.size());
  if (is_new) terms_.push_back(formula);
  return place->second;
}

RowFormulas::RowFormulas(const Tape& formulas, const SlotTest& is_shared, Engine engine) {
  Graph graph;
  const Vector results = formulas.substitute(graph, [&](Expr input) {
    const auto place = static_cast<Slot>(inputs_.size());
    inputs_.push_back(input.node().slot());
    if (!is_shared(inputs_.back())) varying_.push_back(place);
    return Expr{&graph, graph.input(place, on_state)};
  });
  first_term_ = static_cast<Slot>(inputs_.size() + results.size());
  SharedTerms shared(graph, [&](Slot place) { return is_shared(inputs_[place]); }, first_term_);
  std::vector<Assignment> assignments;
  for (auto slot = static_cast<Slot>(inputs_.size()); const Expr each : results)
    assignments.push_back({slot++, shared.hoisted(each)});
  terms_ = shared.tape();
  kernel_ = assemble(lane_program(assignments), engine, first_term_);
}

RowFormulas::Workspace::Workspace(const RowFormulas& formulas, std::size_t length)
    : of_(formulas),
      length_(length),
      frame_(formulas.first_term_ + formulas.terms_.size(), lanes_for_parts(length)),
      run_(formulas.kernel_->bind(frame_)) {}

void RowFormulas::Workspace::evaluate(const Source& source, std::span<double* const> targets) {
  of_.terms_.evaluate(nodes_, [&](Slot place) {
    double value = 0;
    source(of_.inputs_[place], 0, 1, &value);
    return value;
  });
  for (Slot slot = of_.first_term_; const NodeId term : of_.terms_.outputs())
    instruction_set().fill(frame_.row(slot++), frame_.lanes(), nodes_[term]);
  for (std::size_t first = 0; first < length_ && !targets.empty(); first += frame_.lanes()) {
    const std::size_t count = std::min(frame_.lanes(), length_ - first);
    for (const Slot place : of_.varying_)
      source(of_.inputs_[place], first, count, frame_.row(place));
    run_(1);
    for (std::size_t k = 0; k < targets.size(); ++k)
      std::copy_n(frame_.row(of_.inputs_.size() + k), count, targets[k] + first);
  }
}

std::size_t lanes_for_parts(std::size_t length) {
  constexpr std::size_t most = 352;
  const std::size_t parts = (length + most - 1) / most;
  return (length + parts * jit_block - 1) / (parts * jit_block) * jit_block;
}

}  // namespace epistep
