// A model's parameters and initial values as formulas of its unknowns, on another graph.
#pragma once

#include <map>

#include "graph/memo.hpp"
#include "model/definition.hpp"

namespace epistep {

class StartFormulas {
 public:
  /// Unknown j has the formula `values[j]`, which is on the `graph`. With `only_for`, it can give
  /// those formulas alone, which read only parameters.
  StartFormulas(const Definition& model, Graph& graph, const std::map<Slot, double>& given,
                const std::vector<Slot>& unknowns, const Vector& values, double start_time,
                const std::vector<NodeId>* only_for = nullptr);

  /// For a formula on the model's graph.
  Expr operator()(NodeId formula);
  /// 0 for a counter or a series.
  Expr of_slot(Slot slot);

 private:
  Graph& graph_;
  std::map<Slot, NodeId> settled_;
  Memo<NodeId> built_;
};

}  // namespace epistep
