// Formulas of a graph as rational functions. What is not rational, such as exp(x), is a variable.
#pragma once

#include <functional>
#include <unordered_map>

#include "graph/graph.hpp"
#include "workbench/rational.hpp"

namespace epistep {

class Algebra {
 public:
  explicit Algebra(const Graph& graph) : graph_(graph) {}

  /// Throws BeyondAlgebra.
  RationalFunction of(NodeId formula);

  /// Variables are numbered from 0 as they are made.
  RationalFunction new_variable() {
    return RationalFunction(MultiPolynomial::variable(variables++));
  }

  int variables = 0;
  std::function<RationalFunction(Slot)> read;  ///< It is asked once for each input.
  /// What stands for a node that is not rational. By default, the same variable for the same
  /// function of the same operands.
  std::function<RationalFunction(NodeId)> stand_in;
  /// It may put an equal value in place of that of a node.
  std::function<void(NodeId, RationalFunction&)> revise;

 private:
  RationalFunction derive(NodeId formula);

  struct Atom {
    Op op;
    std::vector<RationalFunction> operands;
    RationalFunction variable;
  };

  const Graph& graph_;
  std::unordered_map<NodeId, RationalFunction> known_;
  std::vector<Atom> atoms_;
  int depth_ = 0;
  std::size_t work_ = 0;
};

}  // namespace epistep
