#include "stats/data_formulas.hpp"

#include <algorithm>
#include <numeric>

#include "graph/memo.hpp"
#include "graph/tape.hpp"

namespace epistep {
namespace {

std::size_t padded(std::size_t count) { return (count / widest_vector + 1) * widest_vector; }

}  // namespace

DataFormulas::DataFormulas(std::vector<std::vector<double>> of_data, std::size_t arrays,
                           std::size_t scalars, const Build& build)
    : known_(std::move(of_data)),
      length_(known_.front().size()),
      stride_(padded(length_)),
      first_(padded(scalars)),
      arrays_(arrays),
      workspaces_([this] {
        auto made = std::make_unique<Workspace>(code_, result(count_));
        for (std::size_t k = 0; k < known_.size(); ++k)
          std::ranges::copy(known_[k], made->frame.row(known(k)));
        return made;
      }) {
  Graph graph;
  // The graph's three kinds of dependence tell apart what is made of each kind of input alone.
  Vector constant;
  Inputs<Expr, Expr> given;
  for (std::size_t k = 0; k < known_.size(); ++k)
    constant.push_back({&graph, graph.input(known(k), on_time)});
  for (std::size_t k = 0; k < arrays; ++k)
    given.arrays.push_back({&graph, graph.input(array(k), on_state)});
  for (Slot k = 0; k < scalars; ++k)
    given.scalars.push_back({&graph, graph.input(k, on_parameters)});
  const Vector formulas = build(constant, given);
  const auto rebuild = [&](const Node& node, const Memo<NodeId>::Operands& operands) {
    if (node.op == Op::Constant) return graph.constant(node.value());
    if (node.op == Op::Input)
      return graph.input(node.slot(), static_cast<Dependence>(node.dependence));
    const NodeId made = graph.make(node.op, operands[0], operands[1], operands[2]);
    if (node.dependence != on_time || !is_elementary(node.op)) return made;
    const Tape tape(graph, made);
    std::vector<double> results;
    for (std::size_t k = 0; k < length_; ++k)
      results.push_back(
          tape.result([&](Slot slot) { return known_[(slot - known(0)) / stride_][k]; }));
    known_.push_back(std::move(results));
    return graph.input(known(known_.size() - 1), on_time);
  };
  Memo<NodeId> rebuilt(graph);
  std::vector<Assignment> assignments;
  for (const Expr formula : formulas)
    assignments.push_back({0, {&graph, rebuilt.of(formula.id, rebuild)}});
  for (Assignment& assignment : assignments) assignment.slot = result(count_++);
  code_ =
      for_each_element(Program(assignments), [&](Slot slot) { return slot >= first_; }, length_);
}

template <class Use>
void DataFormulas::evaluate(const Values& given, const Use& use) const {
  workspaces_.use([&](const Workspace& workspace) {
    std::ranges::copy(given.scalars, workspace.frame.row(0));
    for (std::size_t k = 0; k < arrays_; ++k)
      std::ranges::copy(given.arrays[k], workspace.frame.row(array(k)));
    workspace.code.prepare();
    workspace.code.run();
    use(workspace.frame.row(result(0)));
  });
}

std::vector<double> DataFormulas::each(const Values& given) const {
  std::vector<double> results(count_ * length_);
  evaluate(given, [&](const double* first) {
    for (std::size_t k = 0; k < count_; ++k)
      std::copy_n(first + k * stride_, length_, &results[k * length_]);
  });
  return results;
}

double DataFormulas::sum(const Values& given) const {
  double total = 0;
  evaluate(given,
           [&](const double* first) { total = std::accumulate(first, first + length_, 0.0); });
  return total;
}

}  // namespace epistep
