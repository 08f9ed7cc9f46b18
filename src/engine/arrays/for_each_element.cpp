// Runs a program on arrays in blocks, so that intermediate results stay in the L1 cache.
#include <algorithm>

#include "engine/arrays/array_code.hpp"
#include "engine/arrays/array_form.hpp"

namespace epistep {
namespace {

class ElementWriter {
 public:
  static constexpr std::size_t piece = 256;

  ElementWriter(const Program& program, const std::function<bool(Slot)>& is_array,
                const std::vector<Reduction>& reductions)
      : form_(
            program, [&](const Program::Operation& input) { return is_array(input.node.slot()); },
            1),
        reductions_(reductions),
        places_(form_.operations.size()),
        stores_(places_.size()) {
    for (const auto& [slot, id] : form_.stores) stores_[id].push_back(slot);
    give_places();
  }

  ArrayCode write(std::size_t first, std::size_t length) && {
    for (NodeId id = 0; id < places_.size(); ++id) {
      if (!form_.operations[id].varies) compute(id, 0, 1);
    }
    for (; first < length; first += piece) {
      const auto count = static_cast<std::uint32_t>(std::min(piece, length - first));
      for (NodeId id = 0; id < places_.size(); ++id) {
        if (form_.operations[id].varies) compute(id, first, count);
        for (const Slot slot : stores_[id]) store(id, slot, first, count);
      }
    }
    return std::move(code_);
  }

 private:
  using Address = ArrayCode::Address;
  using Kind = ArrayInstruction::Kind;

  const Reduction* reduction_to(Slot slot) const {
    const auto found = std::ranges::find(reductions_, slot, &Reduction::slot);
    return found == reductions_.end() ? nullptr : &*found;
  }

  void give_places() {
    std::vector<NodeId> last_use(places_.size());
    for (NodeId id = 0; id < places_.size(); ++id) {
      last_use[id] = id;
      for (const NodeId operand : form_.operands(id)) last_use[operand] = id;
    }
    std::vector<std::vector<Address>> freed_by(places_.size());
    std::vector<Address> free;
    for (NodeId id = 0; id < places_.size(); ++id) {
      const ArrayForm::Operation& operation = form_.operations[id];
      if (operation.is_leaf()) {
        const Node& node = operation.node;
        places_[id] = node.op == Op::Input ? node.slot() : code_.constant(node.value());
      } else if (!operation.varies) {
        places_[id] = code_.take(1);
      } else if (!stores_[id].empty() && reduction_to(stores_[id].front()) == nullptr) {
        places_[id] = stores_[id].front();
      } else {
        if (free.empty()) free.push_back(code_.take(piece));
        places_[id] = free.back();
        free.pop_back();
        freed_by[last_use[id]].push_back(places_[id]);
      }
      free.insert(free.end(), freed_by[id].begin(), freed_by[id].end());
    }
  }

  Address place(NodeId id, std::size_t first) const {
    const bool moves = form_.operations[id].varies && places_[id] < ArrayCode::scratch;
    return places_[id] + (moves ? first : 0);
  }

  void map(bool varies, Op op, std::span<const NodeId> operands, Address result, std::size_t first,
           std::uint32_t count) {
    ArrayCode::Step step{Kind::Map, op, count, result};
    std::vector<Address> sources;
    for (const NodeId operand : operands) {
      const bool is_shared = varies && !form_.operations[operand].varies;
      if (is_shared) step.shared |= 1U << sources.size();
      sources.push_back(is_shared ? code_.spread(places_[operand], false) : place(operand, first));
    }
    code_.add(varies, step, sources);
  }

  void compute(NodeId id, std::size_t first, std::uint32_t count) {
    const ArrayForm::Operation& operation = form_.operations[id];
    const std::span<const NodeId> operands = form_.operands(id);
    const bool varies = operation.varies;
    const Address result = place(id, first);
    if (operation.is_leaf()) return;
    if (operation.kind == ArrayForm::Operation::Kind::Plain) {
      map(varies, operation.node.op, operands, result, first, count);
      return;
    }
    if (operation.kind == ArrayForm::Operation::Kind::Fold) {
      map(varies, Op::Copy, operands.first(1), result, first, count);
      for (const NodeId operand : operands.subspan(1))
        map(varies, operation.node.op, std::array{id, operand}, result, first, count);
      return;
    }
    std::array<std::vector<Address>, 2> terms;
    for (std::size_t k = 0; k < operands.size(); k += 2) {
      const bool turns = !form_.operations[operands[k]].varies;
      const NodeId array = operands[turns ? k + 1 : k];
      const NodeId other = operands[turns ? k : k + 1];
      const bool is_paired = form_.operations[other].varies;
      terms[is_paired ? 1 : 0].push_back(varies ? whole_piece(array, first) : places_[array]);
      terms[is_paired ? 1 : 0].push_back(place(other, first));
    }
    const auto scaled = static_cast<std::uint32_t>(terms[0].size() / 2);
    terms[0].insert(terms[0].end(), terms[1].begin(), terms[1].end());
    code_.add(varies, {Kind::Sum, Op::Add, count, result, scaled}, terms[0]);
  }

  /// The operand as an array. A scalar is broadcast to a whole block.
  Address whole_piece(NodeId id, std::size_t first) {
    if (form_.operations[id].varies) return place(id, first);
    const auto [entry, is_new] = filled_.try_emplace(id);
    if (is_new) {
      entry->second = code_.take(piece);
      code_.add(false, {Kind::Gather, Op::Copy, piece, entry->second},
                std::vector(piece, places_[id]));
    }
    return entry->second;
  }

  void store(NodeId id, Slot slot, std::size_t first, std::uint32_t count) {
    if (const Reduction* const reduction = reduction_to(slot)) {
      code_.add(true, {Kind::Fold, reduction->op, count, slot, first > 0 ? 1U : 0},
                std::array{whole_piece(id, first)});
    } else if (places_[id] != slot) {
      map(true, Op::Copy, {&id, 1}, slot + first, first, count);
    }
  }

  ArrayForm form_;
  const std::vector<Reduction>& reductions_;
  std::vector<Address> places_;
  std::vector<std::vector<Slot>> stores_;
  std::map<NodeId, Address> filled_;
  ArrayCode code_;
};

}  // namespace

ArrayCode for_each_element(const Program& program, const std::function<bool(Slot)>& is_array,
                           std::size_t length, const std::vector<Reduction>& reductions,
                           std::size_t first) {
  return ElementWriter(program, is_array, reductions).write(first, length);
}

}  // namespace epistep
