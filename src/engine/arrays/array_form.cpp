#include "engine/arrays/array_form.hpp"

#include <map>

namespace epistep {
namespace {

using FormKind = ArrayForm::Operation::Kind;

constexpr std::uint32_t shortest_sum = 3;
constexpr std::uint32_t shortest_fold = 16;

/// The reduction (Add, Min or Max) that this operation can be part of, or else Copy.
Op family(Op op) {
  switch (op) {
    case Op::Add:
    case Op::MultiplyAdd: return Op::Add;
    case Op::Min:
    case Op::Lesser: return Op::Min;
    case Op::Max:
    case Op::Greater: return Op::Max;
    default: return Op::Copy;
  }
}

class Flattener {
 public:
  Flattener(const Program& program, ArrayForm& form)
      : old_(program.operations), form_(form), uses_(program.count_uses()), notes_(old_.size()) {}

  /// Finds the trees, and counts their terms.
  void find_trees(const std::function<bool(const Program::Operation&)>& varies) {
    for (NodeId id = 0; id < old_.size(); ++id) {
      const Node& node = old_[id].node;
      Note& note = notes_[id];
      note.varies = node.op == Op::Input && varies(old_[id]);
      for (const NodeId operand : node.operands()) note.varies |= notes_[operand].varies;
      if (family(node.op) == Op::Copy) continue;
      note.terms = node.op == Op::MultiplyAdd ? 1 : 0;
      for (const NodeId branch : branches(node)) {
        Note& inner = notes_[branch];
        inner.is_inner = is_only_for(branch, id) && family(old_[branch].node.op) == family(node.op);
        note.terms += inner.is_inner ? inner.terms : 1;
      }
    }
  }

  void choose(std::size_t fewest_alike) {
    std::map<std::uint32_t, std::size_t> sums;
    for (NodeId id = 0; id < old_.size(); ++id) {
      if (is_sum(id) && !notes_[id].is_inner) ++sums[notes_[id].terms];
    }
    for (auto id = static_cast<NodeId>(old_.size()); id-- > 0;) {
      Note& note = notes_[id];
      if (!note.is_inner && note.terms >= shortest_sum) {
        note.kind = is_sum(id) && sums[note.terms] >= fewest_alike ? FormKind::Sum
                    : note.terms >= shortest_fold                  ? FormKind::Fold
                                                                   : FormKind::Plain;
      }
      if (note.kind == FormKind::Plain || note.terms == 0) continue;
      for (const NodeId branch : branches(old_[id].node)) {
        const bool is_product = note.kind == FormKind::Sum && is_only_for(branch, id) &&
                                old_[branch].node.op == Op::Multiply;
        if (!notes_[branch].is_inner && !is_product) continue;
        notes_[branch].is_inner = true;
        notes_[branch].kind = note.kind;
      }
    }
  }

  void write(const std::vector<Program::Store>& stores) {
    const auto bits = std::bit_cast<std::array<NodeId, 2>>(1.0);
    one_ = add({Op::Constant, 0, {bits[0], bits[1], 0}}, FormKind::Plain, {});
    std::vector<NodeId> operands;
    for (NodeId id = 0; id < old_.size(); ++id) {
      if (is_absorbed(id)) continue;
      Note& note = notes_[id];
      Node node = old_[id].node;
      operands.clear();
      if (note.kind == FormKind::Plain) {
        for (const NodeId operand : node.operands()) operands.push_back(notes_[operand].place);
      } else {
        collect(id, operands);
        node.op = family(node.op);
      }
      note.place = add(node, note.kind, operands);
      form_.operations.back().varies = note.varies;
    }
    for (const auto& [slot, id] : stores) form_.stores.push_back({slot, notes_[id].place});
  }

 private:
  struct Note {
    bool varies = false;
    bool is_inner = false;  ///< Part of a larger reduction tree.
    FormKind kind = FormKind::Plain;
    std::uint32_t terms = 0;
    NodeId place = 0;
  };

  static std::span<const NodeId> branches(const Node& node) {
    return node.operands().subspan(node.op == Op::MultiplyAdd ? 2 : 0);
  }
  bool is_only_for(NodeId id, NodeId user) const {
    return uses_[id] == 1 && notes_[id].varies == notes_[user].varies;
  }
  bool is_sum(NodeId id) const { return family(old_[id].node.op) == Op::Add; }
  bool is_absorbed(NodeId id) const {
    return notes_[id].is_inner && notes_[id].kind != FormKind::Plain;
  }

  NodeId add(const Node& node, FormKind kind, std::span<const NodeId> operands) {
    ArrayForm::Operation operation{node, kind, false, static_cast<std::uint32_t>(form_.pool.size()),
                                   static_cast<std::uint32_t>(operands.size())};
    for (const NodeId operand : operands) operation.varies |= form_.operations[operand].varies;
    form_.pool.insert(form_.pool.end(), operands.begin(), operands.end());
    form_.operations.push_back(operation);
    return static_cast<NodeId>(form_.operations.size() - 1);
  }

  /// The terms from left to right, so that a chain is summed in its own order.
  void collect(NodeId root, std::vector<NodeId>& terms) {
    const bool pairs = notes_[root].kind == FormKind::Sum;
    std::vector<std::pair<NodeId, bool>> pending{{root, false}};
    while (!pending.empty()) {
      const auto [id, is_product] = pending.back();
      pending.pop_back();
      const auto& [a, b, c] = old_[id].node.operand;
      const Op op = old_[id].node.op;
      if (id != root && !is_absorbed(id)) {
        terms.push_back(notes_[id].place);
        if (pairs) terms.push_back(one_);
      } else if (is_product || op == Op::Multiply) {
        const std::array factors{notes_[a].place, notes_[b].place};
        if (pairs) terms.insert(terms.end(), factors.begin(), factors.end());
        if (!pairs) terms.push_back(add({Op::Multiply}, FormKind::Plain, factors));
      } else if (op == Op::MultiplyAdd) {
        pending.insert(pending.end(), {{id, true}, {c, false}});
      } else {
        pending.insert(pending.end(), {{b, false}, {a, false}});
      }
    }
  }

  const std::vector<Program::Operation>& old_;
  ArrayForm& form_;
  std::vector<unsigned> uses_;
  std::vector<Note> notes_;
  NodeId one_ = 0;
};

}  // namespace

ArrayForm::ArrayForm(const Program& program,
                     const std::function<bool(const Program::Operation&)>& varies,
                     std::size_t fewest_alike) {
  Flattener flattener(program, *this);
  flattener.find_trees(varies);
  flattener.choose(fewest_alike);
  flattener.write(program.stores);
}

}  // namespace epistep
