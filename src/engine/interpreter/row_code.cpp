#include "engine/interpreter/row_code.hpp"

#include <limits>
#include <unordered_map>

#include "graph/node_map.hpp"
#include "support/huge_pages.hpp"

namespace epistep {
namespace {

/// Gives each operation a row. Rows are reused as soon as possible, to stay in the L1 cache.
class RowAllocator {
 public:
  using Row = RowCode::Row;
  using Step = RowCode::Step;

  RowAllocator(const Program& program, RowCode& of_code)
      : code(of_code),
        program_(program),
        rows_(program.operations.size()),
        last_use_(rows_.size()) {
    order_.reserve(rows_.size());
    for (const bool repeated : {false, true}) {
      const std::size_t before = order_.size();
      for (NodeId id = 0; id < rows_.size(); ++id) {
        if (program.operations[id].repeated == repeated) order_.push_back(id);
      }
      reserve_in_huge_pages(repeated ? code.repeated : code.once,
                            order_.size() - before + (repeated ? program.stores.size() : 0));
    }
    find_last_uses();
    for (std::size_t position = 0; position < order_.size(); ++position) emit(position);
    emit_stores();
  }

  RowCode& code;

 private:
  static constexpr NodeId never = std::numeric_limits<NodeId>::max();

  void find_last_uses() {
    for (NodeId position = 0; position < order_.size(); ++position) {
      const auto& user = program_.operations[order_[position]];
      if (user.node.op == Op::Input) readers_[user.node.slot()] = order_[position];
      for (const NodeId operand : user.node.operands()) {
        const bool outlives_round = user.repeated && !program_.operations[operand].repeated;
        last_use_[operand] = std::max(last_use_[operand], outlives_round ? never : position);
      }
    }
    for (const auto& [slot, operation] : program_.stores) {
      last_use_[operation] = never;
      if (!destinations_.contains(operation)) destinations_.set(operation, slot);
    }
  }

  Row take_row() {
    if (free_rows_.empty()) return {code.scratch_rows++, true};
    const Row row = free_rows_.back();
    free_rows_.pop_back();
    return row;
  }

  /// A result goes straight to its slot if nothing reads the old value later.
  Row result_row(NodeId id, std::size_t position) {
    const Slot* const destination = destinations_.find(id);
    if (destination == nullptr) return take_row();
    const auto reader = readers_.find(*destination);
    const bool still_read = reader != readers_.end() && (last_use_[reader->second] > position ||
                                                         !program_.operations[id].repeated);
    return still_read ? take_row() : Row{*destination, false};
  }

  void emit(std::size_t position) {
    const NodeId id = order_[position];
    const auto& [node, repeated, uniform] = program_.operations[id];
    if (node.op == Op::Input) {
      rows_[id] = {node.slot(), false};
    } else if (node.op == Op::Constant) {
      rows_[id] = {code.scratch_rows++, true};
      last_use_[id] = never;
      code.constants.emplace_back(rows_[id], node.value());
    } else {
      Step step{node.op, {}, {}};
      step.operand.fill(rows_[node.operand[0]]);
      for (std::size_t k = 0; k < node.operands().size(); ++k) {
        const NodeId operand = node.operand[k];
        step.operand[k] = rows_[operand];
        if (rows_[operand].scratch && last_use_[operand] == position) {
          free_rows_.push_back(rows_[operand]);
          last_use_[operand] = never;  // in case it is also the other operand
        }
      }
      step.result = rows_[id] = result_row(id, position);
      (repeated ? code.repeated : code.once).push_back(step);
    }
  }

  void emit_stores() {
    const auto copy = [&](Row from, Row to) {
      code.repeated.push_back({Op::Copy, to, {from, from, from}});
    };
    // A slot that is copied to another may itself be overwritten, so set it aside first.
    for (const auto& [slot, id] : program_.stores) {
      const auto& operation = program_.operations[id];
      if (operation.node.op == Op::Input && operation.repeated && !rows_[id].scratch) {
        const Row aside = take_row();
        copy(rows_[id], aside);
        rows_[id] = aside;
      }
    }
    for (const auto& [slot, id] : program_.stores) {
      if (rows_[id].scratch || rows_[id].index != slot) copy(rows_[id], {slot, false});
    }
  }

  const Program& program_;
  std::vector<NodeId> order_;
  std::vector<Row> rows_;
  std::vector<NodeId> last_use_;
  std::vector<Row> free_rows_;
  std::unordered_map<Slot, NodeId> readers_;
  NodeMap<Slot> destinations_;
};

}  // namespace

RowCode::RowCode(const Program& program) { const RowAllocator allocator(program, *this); }

std::shared_ptr<Frame> RowCode::scratch_frame(std::size_t lanes, std::size_t spare) const {
  auto scratch = std::make_shared<Frame>(scratch_rows + spare, lanes);
  for (const auto& [row, value] : constants) scratch->fill(row.index, value);
  return scratch;
}

std::vector<Instruction> RowCode::instructions(const Frame& frame, const Frame& scratch) const {
  const auto address = [&](Row row) { return (row.scratch ? scratch : frame).row(row.index); };
  std::vector<Instruction> all;
  reserve_in_huge_pages(all, once.size() + repeated.size());
  for (const auto* steps : {&once, &repeated}) {
    for (const auto& [op, result, operand] : *steps)
      all.push_back(
          {op, address(result), address(operand[0]), address(operand[1]), address(operand[2])});
  }
  return all;
}

}  // namespace epistep
