// A program over arrays as one loop of machine code, which reads and writes each array once.
#include <algorithm>

#include "engine/assembler/assembler.hpp"
#include "engine/assembler/x86.hpp"

namespace epistep {
namespace {

/// The program with its slots numbered from 0. The inputs that are repeated are arrays, and so is
/// what reads them. A reduction goes on from what its slot holds.
struct ElementProgram {
  explicit ElementProgram(Program of, const std::vector<Reduction>& reductions = {})
      : program(std::move(of)) {
    std::vector<Program::Operation>& operations = program.operations;
    for (Program::Operation& each : operations) {
      each.repeated &= each.node.op == Op::Input;
      if (each.node.op == Op::Input) each.node.operand[0] = add(each.node.slot(), each.repeated);
      for (const NodeId operand : each.node.operands())
        each.repeated |= operations[operand].repeated;
    }
    first_result = rows.size();
    for (auto& [slot, id] : program.stores) {
      const auto reduction = std::ranges::find(reductions, slot, &Reduction::slot);
      slot = add(slot, reduction == reductions.end());
      if (reduction != reductions.end()) {
        rows.back().reduction = reduction->op;
        id = repeat({reduction->op, 0, {repeat({Op::Input, 0, {slot}}), id}});
      } else if (!operations[id].repeated) {
        id = repeat({Op::Copy, 0, {id}});
      }
    }
  }

  struct Row {
    Slot slot;
    bool is_array;
    std::optional<Op> reduction{};
  };
  Slot add(Slot slot, bool is_array) {
    rows.push_back({slot, is_array});
    return static_cast<Slot>(rows.size() - 1);
  }
  NodeId repeat(const Node& node) {
    program.operations.push_back({node, true});
    return static_cast<NodeId>(program.operations.size() - 1);
  }

  Program program;
  std::vector<Row> rows;
  std::size_t first_result;  ///< Among the rows.
};

constexpr std::size_t row_bytes = widest_vector * sizeof(double);

/// Without stretches unless each has a loop.
AssembledCode assemble_loops(const RowCode& code,
                             const std::function<RowPlace(RowCode::Row)>& place,
                             std::size_t length) {
  AssembledCode machine =
      assemble_x86(code, {place, length / instruction_set().vector_width, true});
  const auto has_loop = [](const AssembledCode::Stretch& each) { return each.loop != nullptr; };
  return std::ranges::all_of(machine.stretches, has_loop) ? machine : AssembledCode();
}

class ElementKernel : public Kernel {
 public:
  ElementKernel(const ElementProgram& elements, std::size_t length)
      : code_(elements.program), rows_(elements.rows) {
    const auto place = [&](RowCode::Row row) -> RowPlace {
      if (row.scratch) return {.is_scratch = true, .offset = row.index * row_bytes};
      const auto& [slot, is_array, reduction] = rows_[row.index];
      if (reduction)
        return {.is_scratch = true, .offset = (code_.scratch_rows + row.index) * row_bytes};
      return {.offset = slot * sizeof(double), .moves = is_array, .is_number = !is_array};
    };
    machine_ = assemble_loops(code_, place, length);
  }

  bool is_whole() const { return !machine_.stretches.empty(); }

  Runner bind(Frame& frame) const override {
    std::shared_ptr<Frame> scratch = code_.scratch_frame(widest_vector, rows_.size());
    return [this, slots = frame.row(0), scratch = std::move(scratch)](std::size_t /*rounds*/) {
      const auto for_reductions = [&](const auto& work) {
        for (std::size_t k = 0; k < rows_.size(); ++k) {
          if (const std::optional<Op> op = rows_[k].reduction)
            work(*op,
                 std::span(scratch->row(code_.scratch_rows + k), instruction_set().vector_width),
                 slots[rows_[k].slot]);
        }
      };
      for_reductions([](Op op, std::span<double> lanes, double&) {
        std::ranges::fill(lanes, op == Op::Add ? 0 : op == Op::Min ? HUGE_VAL : -HUGE_VAL);
      });
      for (const AssembledCode::Stretch& each : machine_.stretches)
        each.loop(slots, scratch->row(0), nullptr);
      for_reductions([](Op op, std::span<double> lanes, double& result) {
        result = lanes.front();
        for (const double each : lanes.subspan(1)) result = apply(op, result, each);
      });
    };
  }

 private:
  RowCode code_;
  std::vector<ElementProgram::Row> rows_;
  AssembledCode machine_;
};

}  // namespace

std::unique_ptr<Kernel> assemble_for_each_element(const Program& program,
                                                  const std::function<bool(Slot)>& is_array,
                                                  std::size_t length,
                                                  const std::vector<Reduction>& reductions) {
  Program marked = program;
  for (Program::Operation& each : marked.operations)
    each.repeated = each.node.op == Op::Input && is_array(each.node.slot());
  auto kernel =
      std::make_unique<ElementKernel>(ElementProgram(std::move(marked), reductions), length);
  return kernel->is_whole() ? std::move(kernel) : nullptr;
}

bool add_assembled_loop(ArrayCode& code, const Program& program, std::size_t length) {
  const ElementProgram elements(program);
  const RowCode rows(elements.program);
  const ArrayCode::Address spilled = code.take(rows.scratch_rows * widest_vector);
  const auto place = [&](RowCode::Row row) -> RowPlace {
    const auto offset = [](ArrayCode::Address at) {
      return at % ArrayCode::scratch * sizeof(double);
    };
    if (row.scratch) return {.is_scratch = true, .offset = offset(spilled) + row.index * row_bytes};
    const auto& [address, is_array, reduction] = elements.rows[row.index];
    const bool is_scratch = address >= ArrayCode::scratch;
    return {is_scratch, offset(address), is_array, !is_array,
            !is_scratch && row.index >= elements.first_result};
  };
  const AssembledCode machine = assemble_loops(rows, place, length);
  for (const AssembledCode::Stretch& each : machine.stretches)
    code.add_loop(each.loop, machine.memory);
  return !machine.stretches.empty();
}

}  // namespace epistep
