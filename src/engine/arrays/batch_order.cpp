#include "engine/arrays/batch_order.hpp"

#include <algorithm>
#include <map>
#include <ranges>
#include <tuple>

namespace epistep {
namespace {

class BatchScheduler {
 public:
  explicit BatchScheduler(const ArrayForm& form)
      : form_(form), batch_of_(form.operations.size()), placed_(batch_of_.size()) {
    using Likeness = std::tuple<bool, std::uint32_t, ArrayForm::Operation::Kind, Op, std::uint32_t>;
    std::map<Likeness, Group> groups;
    std::vector<std::uint32_t> heights(batch_of_.size());
    for (NodeId id = 0; id < heights.size(); ++id) {
      const ArrayForm::Operation& operation = form.operations[id];
      placed_[id] = operation.is_leaf();
      if (placed_[id]) continue;
      for (const NodeId operand : form.operands(id)) {
        if (form.operations[operand].varies == operation.varies)
          heights[id] = std::max(heights[id], heights[operand]);
      }
      batch_of_[id] = &groups[{operation.varies, ++heights[id], operation.kind, operation.node.op,
                               operation.count}];
      batch_of_[id]->members.push_back(id);
    }
    for (const Program::Store& store : form.stores) place(store.operation);
    for (auto& [likeness, group] : std::views::reverse(groups)) {
      for (const NodeId id : group.members) place(id);
      place_operands(group.order);
      batches.push_back(std::move(group.order));
    }
    std::ranges::reverse(batches);
  }

  std::vector<Batch> batches;

 private:
  struct Group {
    std::vector<NodeId> members;
    Batch order;
  };

  void place(NodeId id) {
    if (!placed_[id]) batch_of_[id]->order.push_back(id);
    placed_[id] = true;
  }

  void place_operands(const Batch& batch) {
    const ArrayForm::Operation& first = form_.operations[batch.front()];
    // A fold takes its terms in any order.
    if (first.kind == ArrayForm::Operation::Kind::Fold) return;
    const bool is_sum = first.kind == ArrayForm::Operation::Kind::Sum;
    for (std::size_t k = 0; k < first.count; ++k) {
      const auto operand = [&](std::size_t i) { return form_.operands(batch[i])[k]; };
      for (std::size_t i = 0; i < batch.size(); ++i) {
        const bool is_shared = (i > 0 && operand(i - 1) == operand(i)) ||
                               (i + 1 < batch.size() && operand(i + 1) == operand(i));
        if (!is_sum || !is_shared) place(operand(i));
      }
    }
    // Operands shared by neighbouring sums are the vector of a matrix-vector product. Sort them by
    // creation, which is the order of the strata; fusing multiply-adds has changed their order in
    // the sum.
    std::vector<NodeId> terms;
    for (std::size_t i = 0; i < batch.size() && is_sum; ++i) {
      terms.clear();
      std::ranges::copy_if(form_.operands(batch[i]), std::back_inserter(terms),
                           [&](NodeId id) { return !placed_[id]; });
      std::ranges::sort(terms);
      for (const NodeId term : terms) place(term);
    }
  }

  const ArrayForm& form_;
  std::vector<Group*> batch_of_;
  std::vector<bool> placed_;
};

}  // namespace

std::vector<Batch> find_batches(const ArrayForm& form) { return BatchScheduler(form).batches; }

}  // namespace epistep
