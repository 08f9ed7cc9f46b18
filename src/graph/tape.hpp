// Some expressions of a graph, copied out in the order of evaluation.
#pragma once

#include <span>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

/// Evaluates over numbers or intervals, or builds its expressions anew with other inputs.
/// It serves what happens rarely or to one run alone; the engines serve the time loop.
class Tape {
 public:
  Tape() = default;
  Tape(const Graph& graph, std::span<const NodeId> outputs);
  Tape(const Graph& graph, NodeId output) : Tape(graph, {&output, 1}) {}
  Tape(const Graph& graph, const Vector& outputs) : Tape(graph, ids(outputs)) {}

  /// Operands refer to places in this list.
  const std::vector<Node>& nodes() const { return nodes_; }
  const std::vector<NodeId>& outputs() const { return outputs_; }
  std::size_t size() const { return outputs_.size(); }

  /// Fills `values`, one for each node; output k is `values[outputs()[k]]`.
  template <class Value, class Read>
  void evaluate(std::vector<Value>& values, const Read& read) const {
    if (values.size() < nodes_.size()) values.resize(nodes_.size());
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      const Node& node = nodes_[i];
      const auto& [a, b, c] = node.operand;
      values[i] = node.op == Op::Constant ? Value(node.value())
                  : node.op == Op::Input  ? Value(read(node.slot()))
                                          : apply(node.op, values[a], values[b], values[c]);
    }
  }

  /// The outputs, where `read(slot)` gives each input.
  template <class Value = double, class Read>
  std::vector<Value> results(const Read& read) const {
    std::vector<Value> values;
    evaluate(values, read);
    std::vector<Value> result;
    result.reserve(size());
    for (const NodeId output : outputs_) result.push_back(values[output]);
    return result;
  }

  /// The first output, without allocating. `read` must not call this in turn.
  template <class Value = double, class Read>
  Value result(const Read& read) const {
    thread_local std::vector<Value> values;
    evaluate(values, read);
    return values[outputs_.front()];
  }

  /// The outputs built anew on `graph`, where `replace(input)` stands for each input.
  template <class Replace>
  Vector substitute(Graph& graph, const Replace& replace) const {
    std::vector<NodeId> made(nodes_.size());
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      const Node& node = nodes_[i];
      const auto& [a, b, c] = node.operand;
      if (node.op == Op::Constant) {
        made[i] = graph.constant(node.value());
      } else if (node.op == Op::Input) {
        const auto dependence = static_cast<Dependence>(node.dependence);
        made[i] = replace(Expr{&graph, graph.input(node.slot(), dependence)}).id;
      } else {
        made[i] = graph.make(node.op, made[a], made[b], made[c]);
      }
    }
    Vector result;
    result.reserve(size());
    for (const NodeId output : outputs_) result.push_back({&graph, made[output]});
    return result;
  }

 private:
  std::vector<Node> nodes_;
  std::vector<NodeId> outputs_;
};

/// One expression with its inputs replaced.
template <class Replace>
Expr substitute(Expr expression, const Replace& replace) {
  return Tape(*expression.graph, expression.id).substitute(*expression.graph, replace).front();
}

}  // namespace epistep
