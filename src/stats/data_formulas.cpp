#include "stats/data_formulas.hpp"

#include <algorithm>
#include <numeric>

#include "graph/memo.hpp"
#include "graph/tape.hpp"

namespace epistep {

// Slot 0 holds the spread. The arrays are the means, those of `known_`, and the results.
DataFormulas::DataFormulas(const std::vector<double>& values, const Build& build)
    : length_(values.size()),
      stride_((length_ / widest_vector + 1) * widest_vector),
      known_{values},
      workspaces_([this] {
        auto made = std::make_unique<Workspace>(code_, array(1 + known_.size() + count_));
        for (std::size_t k = 0; k < known_.size(); ++k)
          std::ranges::copy(known_[k], made->frame.row(array(1 + k)));
        return made;
      }) {
  Graph graph;
  // The graph's three kinds of dependence tell apart what is made of each input alone.
  const Vector formulas =
      build({&graph, graph.input(array(1), on_time)}, {&graph, graph.input(array(0), on_state)},
            {&graph, graph.input(0, on_parameters)});
  const auto rebuild = [&](const Node& node, const Memo<NodeId>::Operands& operands) {
    if (node.op == Op::Constant) return graph.constant(node.value());
    if (node.op == Op::Input)
      return graph.input(node.slot(), static_cast<Dependence>(node.dependence));
    const NodeId made = graph.make(node.op, operands[0], operands[1], operands[2]);
    if (node.dependence != on_time || !is_elementary(node.op)) return made;
    const Tape tape(graph, made);
    std::vector<double> results;
    for (std::size_t k = 0; k < length_; ++k)
      results.push_back(tape.result([&](Slot slot) { return known_[slot / stride_ - 2][k]; }));
    known_.push_back(std::move(results));
    return graph.input(array(known_.size()), on_time);
  };
  Memo<NodeId> rebuilt(graph);
  std::vector<Assignment> assignments;
  for (const Expr formula : formulas)
    assignments.push_back({0, {&graph, rebuilt.of(formula.id, rebuild)}});
  for (Assignment& assignment : assignments) assignment.slot = array(1 + known_.size() + count_++);
  code_ = for_each_element(Program(assignments), [](Slot slot) { return slot != 0; }, length_);
}

template <class Use>
void DataFormulas::evaluate(std::span<const double> means, double spread, const Use& use) const {
  workspaces_.use([&](const Workspace& workspace) {
    *workspace.frame.row(0) = spread;
    std::ranges::copy(means, workspace.frame.row(array(0)));
    workspace.code.prepare();
    workspace.code.run();
    use(workspace.frame.row(array(1 + known_.size())));
  });
}

std::vector<double> DataFormulas::each(std::span<const double> means, double spread) const {
  std::vector<double> results(count_ * length_);
  evaluate(means, spread, [&](const double* first) {
    for (std::size_t k = 0; k < count_; ++k)
      std::copy_n(first + k * stride_, length_, &results[k * length_]);
  });
  return results;
}

double DataFormulas::sum(std::span<const double> means, double spread) const {
  double total = 0;
  evaluate(means, spread,
           [&](const double* first) { total = std::accumulate(first, first + length_, 0.0); });
  return total;
}

}  // namespace epistep
