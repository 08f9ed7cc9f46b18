// A program over arrays as one loop of machine code, which reads and writes each array once.
#include <algorithm>

#include "engine/assembler/assembler.hpp"
#include "engine/assembler/x86.hpp"

namespace epistep {
namespace {

/// The program with its slots numbered from 0. Only what reads an array is repeated, and a
/// reduction goes on from what its slot holds.
struct ElementProgram {
  ElementProgram(Program of, const std::function<bool(Slot)>& is_array,
                 const std::vector<Reduction>& reductions)
      : program(std::move(of)) {
    std::vector<Program::Operation>& operations = program.operations;
    for (Program::Operation& each : operations) {
      each.repeated = each.node.op == Op::Input && is_array(each.node.slot());
      if (each.node.op == Op::Input) each.node.operand[0] = add(each.node.slot(), each.repeated);
      for (const NodeId operand : each.node.operands())
        each.repeated |= operations[operand].repeated;
    }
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
};

class ElementKernel : public Kernel {
 public:
  ElementKernel(const ElementProgram& elements, std::size_t length)
      : code_(elements.program), rows_(elements.rows) {
    const auto place = [&](RowCode::Row row) -> RowPlace {
      constexpr std::size_t bytes = widest_vector * sizeof(double);
      if (row.scratch) return {.is_scratch = true, .offset = row.index * bytes};
      const auto& [slot, is_array, reduction] = rows_[row.index];
      if (reduction)
        return {.is_scratch = true, .offset = (code_.scratch_rows + row.index) * bytes};
      return {.offset = slot * sizeof(double), .moves = is_array, .is_number = !is_array};
    };
    machine_ = assemble_x86(code_, {place, length / instruction_set().vector_width, true});
  }

  bool is_whole() const {
    return !machine_.stretches.empty() &&
           std::ranges::all_of(machine_.stretches, [](const auto& each) { return each.loop; });
  }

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
        each.loop(slots, scratch->row(0));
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
  auto kernel =
      std::make_unique<ElementKernel>(ElementProgram(program, is_array, reductions), length);
  return kernel->is_whole() ? std::move(kernel) : nullptr;
}

}  // namespace epistep
