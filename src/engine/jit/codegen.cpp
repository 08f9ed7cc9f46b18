#include "engine/jit/codegen.hpp"

#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/TargetParser/Host.h>

#include <cstdint>
#include <set>
#include <unordered_map>

#include "engine/interpreter/instruction_set.hpp"
#include "engine/jit/inline_maths.hpp"

namespace epistep {
namespace {

using llvm::Value;

/// Most elementary functions go through the interpreter's loops.
void call_elementary(std::uint64_t op, double* a, const double* b, std::size_t count) {
  const Instruction instruction{static_cast<Op>(op), a, a, b, b};
  if (count == 1) {
    *a = apply(instruction.op, *a, *b);
  } else {
    instruction_set().run_lanes(&instruction, &instruction + 1, 1, count);
  }
}

/// Whether it moves a random stream on. Nothing else mixes the bits of two slots.
bool draws(const Program& program) {
  const auto is_input = [&](NodeId id) { return program.operations[id].node.op == Op::Input; };
  return std::ranges::any_of(program.operations, [&](const auto& each) {
    return each.node.op == Op::WordXor && std::ranges::all_of(each.node.operands(), is_input);
  });
}

/// How many independent vectors to interleave. A short step is one dependency chain, whose latency
/// only other vectors can hide. A long one has enough instruction-level parallelism of its own.
std::size_t interleaving(const Program& program, std::size_t width, std::size_t lanes) {
  const std::size_t cost = program.cost();
  std::size_t ways = cost < 40 ? 8 : cost < 150 ? 4 : cost < 500 ? 2 : 1;

  // A random stream runs ahead by itself, and its jumps need sixteen registers.
  if (width >= 4 && draws(program)) ways = std::min(ways, width / 4);
  while (lanes % (ways * width) != 0) --ways;
  return ways;
}

/// Whether to finish a round on each vector before the next one starts. The registers cannot hold
/// the temporaries of all vectors at once, and the processor overlaps short rounds itself.
bool goes_vector_by_vector(const Program& program, std::size_t width) {
  std::size_t cost = 0;
  for (const auto& [node, repeated, uniform] : program.operations) {
    if (repeated && is_elementary(node.op)) return false;
    if (repeated && arity(node.op) > 0) ++cost;
  }
  return width == 8 ? draws(program) : width == 4 && cost <= 20;
}

class Generator {
 public:
  Generator(llvm::Module& module, const Program& program, std::size_t lanes)
      : module_(module),
        program_(program),
        ir_(module.getContext()),
        lanes_(lanes),
        width_(lanes == 1 ? 1 : std::max<std::size_t>(instruction_set().vector_width, 2)),
        ways_(interleaving(program, width_, lanes)),
        by_vector_(goes_vector_by_vector(program, width_)),
        uses_(program.count_uses()),
        values_(program.operations.size()) {
    type_ = ir_.getDoubleTy();
    if (width_ > 1) type_ = llvm::FixedVectorType::get(type_, width_);
  }

  /// for each group of lanes: load; compute what is fixed; repeat the rest in registers; store.
  void generate() {
    open_function();
    llvm::BasicBlock* const entry = ir_.GetInsertBlock();
    enter_block();
    llvm::PHINode* const first_lane = ir_.CreatePHI(ir_.getInt64Ty(), 2);
    first_lane->addIncoming(ir_.getInt64(0), entry);
    lanes_start_ = ir_.CreateGEP(ir_.getDoubleTy(), function_->getArg(0), first_lane);
    program_.has_one_round ? emit_one_round() : emit_rounds();
    close_loop(first_lane, width_ * ways_, ir_.getInt64(lanes_));
    ir_.CreateRetVoid();
  }

 private:
  void open_function() {
    auto* const signature =
        llvm::FunctionType::get(ir_.getVoidTy(), {ir_.getPtrTy(), ir_.getInt64Ty()}, false);
    function_ =
        llvm::Function::Create(signature, llvm::Function::ExternalLinkage, "kernel", module_);
    function_->setDoesNotThrow();
    function_->addFnAttr("min-legal-vector-width", "512");
    function_->addFnAttr("prefer-vector-width", "512");
    // The speed of such a short round depends on instruction scheduling. Tuning changes no result.
    if (by_vector_) function_->addFnAttr("tune-cpu", llvm::sys::getHostCPUName());
    ir_.SetInsertPoint(llvm::BasicBlock::Create(ir_.getContext(), "", function_));
    for (auto*& buffer : buffers_) {
      buffer = ir_.CreateAlloca(type_, ir_.getInt64(ways_));
      buffer->setAlignment(llvm::Align(64));
    }
  }

  llvm::BasicBlock* enter_block() {
    auto* const block = llvm::BasicBlock::Create(ir_.getContext(), "", function_);
    ir_.CreateBr(block);
    ir_.SetInsertPoint(block);
    return block;
  }

  void close_loop(llvm::PHINode* counter, std::size_t stride, Value* end) {
    Value* const next = ir_.CreateAdd(counter, ir_.getInt64(stride));
    counter->addIncoming(next, ir_.GetInsertBlock());
    auto* const after = llvm::BasicBlock::Create(ir_.getContext(), "", function_);
    ir_.CreateCondBr(ir_.CreateICmpULT(next, end), counter->getParent(), after);
    ir_.SetInsertPoint(after);
  }

  bool is_wave(const Node& node) const {
    return (node.op == Op::Sin || node.op == Op::Cos) && width_ >= 4;
  }

  /// A seasonal model takes a sine or cosine of time at every stage. A long step is limited by
  /// instruction decoding, so one short loop computes them all beforehand.
  void emit_waves_ahead(Op op, bool repeated) {
    std::vector<NodeId> waves;
    for (NodeId id = 0; id < values_.size(); ++id) {
      const auto& [node, is_repeated, uniform] = program_.operations[id];
      if (node.op == op && is_wave(node) && is_repeated == repeated && !uniform &&
          (node.dependence & on_state) == 0)
        waves.push_back(id);
    }
    if (waves.size() < 4 || ways_ > 1) return;
    llvm::IRBuilder<> at_entry(&function_->getEntryBlock().front());
    llvm::AllocaInst* const cells = at_entry.CreateAlloca(type_, ir_.getInt64(waves.size()));
    for (std::size_t k = 0; k < waves.size(); ++k) {
      const NodeId angle = program_.operations[waves[k]].node.operand[0];
      emit_with_operands(angle);
      ir_.CreateStore(value(angle, 0), ir_.CreateConstGEP1_64(type_, cells, k));
    }
    llvm::BasicBlock* const before = ir_.GetInsertBlock();
    enter_block();
    llvm::PHINode* const count = ir_.CreatePHI(ir_.getInt64Ty(), 2);
    count->addIncoming(ir_.getInt64(0), before);
    Value* const cell = ir_.CreateGEP(type_, cells, count);
    ir_.CreateStore(wave(ir_, ir_.CreateLoad(type_, cell), op == Op::Cos), cell);
    close_loop(count, 1, ir_.getInt64(waves.size()));
    for (std::size_t k = 0; k < waves.size(); ++k)
      ready_[waves[k]] = ir_.CreateConstGEP1_64(type_, cells, k);
  }

  void emit_with_operands(NodeId root) {
    std::set<NodeId> needed;
    for (std::vector<NodeId> pending{root}; !pending.empty();) {
      const NodeId id = pending.back();
      pending.pop_back();
      if (!values_[id].empty() || !needed.insert(id).second) continue;
      const auto operands = program_.operations[id].node.operands();
      pending.insert(pending.end(), operands.begin(), operands.end());
    }
    for (const NodeId id : needed) emit(id, ways_);
  }

  void emit_inputs_and_fixed() {
    for (const Op op : {Op::Sin, Op::Cos}) emit_waves_ahead(op, false);
    for (NodeId id = 0; id < values_.size(); ++id) {
      const Program::Operation& each = program_.operations[id];
      if (each.node.op == Op::Input || !each.repeated) emit(id, ways_);
    }
  }

  /// A result is stored as soon as it is known, and so is never spilled and copied.
  void emit_one_round() {
    std::vector<Program::Store> stores = program_.stores;
    std::ranges::stable_sort(stores, {}, &Program::Store::operation);
    emit_inputs_and_fixed();
    for (const Op op : {Op::Sin, Op::Cos}) emit_waves_ahead(op, true);
    auto next = stores.begin();
    for (NodeId id = 0; id < values_.size(); ++id) {
      emit(id, ways_);
      for (; next != stores.end() && next->operation == id; ++next) emit_store(*next);
    }
  }

  void emit_rounds() {
    const auto& operations = program_.operations;
    std::unordered_map<Slot, NodeId> carried;
    emit_inputs_and_fixed();
    llvm::BasicBlock* const before = ir_.GetInsertBlock();
    enter_block();
    llvm::PHINode* const round = ir_.CreatePHI(ir_.getInt64Ty(), 2);
    round->addIncoming(ir_.getInt64(0), before);
    for (NodeId id = 0; id < operations.size(); ++id) {
      if (operations[id].node.op != Op::Input || !operations[id].repeated) continue;
      carried[operations[id].node.slot()] = id;
      for (Value*& initial : values_[id]) {
        llvm::PHINode* const current = ir_.CreatePHI(type_, 2);
        current->addIncoming(initial, before);
        initial = current;
      }
    }
    for (const Op op : {Op::Sin, Op::Cos}) emit_waves_ahead(op, true);
    for (std::size_t ways = by_vector_ ? 1 : ways_; ways <= ways_; ++ways) {
      for (NodeId id = 0; id < operations.size(); ++id) {
        if (operations[id].node.op != Op::Input && operations[id].repeated) emit(id, ways);
      }
    }
    for (const auto& [slot, id] : program_.stores) {
      const auto input = carried.find(slot);
      if (input == carried.end()) continue;
      const std::vector<Value*>& current = values_[input->second];
      for (std::size_t way = 0; way < current.size(); ++way) {
        llvm::cast<llvm::PHINode>(current[way])->addIncoming(value(id, way), ir_.GetInsertBlock());
      }
    }
    close_loop(round, 1, function_->getArg(1));
    for (const Program::Store& store : program_.stores) emit_store(store);
  }

  void emit_store(const Program::Store& store) {
    for (std::size_t way = 0; way < ways_; ++way)
      ir_.CreateStore(value(store.operation, way), address(store.slot, way));
  }

  Value* address(Slot slot, std::size_t way) {
    return ir_.CreateConstGEP1_64(ir_.getDoubleTy(), lanes_start_, slot * lanes_ + way * width_);
  }

  /// A uniform value is held once, for all the ways.
  Value* value(NodeId id, std::size_t way) const { return values_[id][way % values_[id].size()]; }

  Value* number(double constant) const { return llvm::ConstantFP::get(type_, constant); }

  /// Emits an operation for each of the first `ways` interleaved vectors that lacks it.
  void emit(NodeId id, std::size_t ways) {
    const auto& [node, repeated, uniform] = program_.operations[id];
    std::vector<Value*>& result = values_[id];
    const std::size_t done = result.size();
    if (done >= (uniform ? 1 : ways)) return;
    result.resize(uniform ? 1 : ways);
    if (const auto cell = ready_.find(id); cell != ready_.end()) {
      result[0] = ir_.CreateLoad(type_, cell->second);
      return;
    }
    if (is_elementary(node.op) && !is_wave(node)) {
      emit_call(node, result);
      return;
    }
    for (std::size_t way = done; way < result.size(); ++way) {
      if (node.op == Op::Constant) {
        result[way] = number(node.value());
      } else if (node.op == Op::Input) {
        result[way] = ir_.CreateLoad(type_, address(node.slot(), way));
      } else if (is_wave(node)) {
        result[way] = wave(ir_, value(node.operand[0], way), node.op == Op::Cos);
      } else if (is_quotient(id)) {
        const NodeId divisor = program_.operations[node.operand[1]].node.operand[0];
        result[way] = quotient(value(node.operand[0], way), value(divisor, way));
      } else {
        const auto& [a, b, c] = node.operand;
        result[way] = compute(node.op, value(a, way), arity(node.op) > 1 ? value(b, way) : nullptr,
                              arity(node.op) > 2 ? value(c, way) : nullptr);
      }
    }
  }

  void emit_call(const Node& node, std::vector<Value*>& result) {
    const auto cell = [&](std::size_t k, std::size_t way) {
      return ir_.CreateConstGEP1_64(type_, buffers_[k], way);
    };
    for (std::size_t k = 0; k < node.operands().size(); ++k) {
      for (std::size_t way = 0; way < result.size(); ++way) {
        ir_.CreateStore(value(node.operand[k], way), cell(k, way));
      }
    }
    llvm::Type* const word = ir_.getInt64Ty();
    llvm::Type* const pointer = ir_.getPtrTy();
    const auto target = reinterpret_cast<std::uintptr_t>(&call_elementary);
    ir_.CreateCall(llvm::FunctionType::get(ir_.getVoidTy(), {word, pointer, pointer, word}, false),
                   ir_.CreateIntToPtr(ir_.getInt64(target), pointer),
                   {ir_.getInt64(static_cast<std::uint64_t>(node.op)), buffers_[0],
                    buffers_[node.operands().size() - 1], ir_.getInt64(result.size() * width_)});
    for (std::size_t way = 0; way < result.size(); ++way) {
      result[way] = ir_.CreateLoad(type_, cell(0, way));
    }
  }

  Value* multiply_add(Value* a, Value* b, Value* c) {
    return ir_.CreateIntrinsic(llvm::Intrinsic::fmuladd, {type_}, {a, b, c});
  }

  Value* quotient(Value* a, Value* b) {
    // A Zen 4 takes two turns for each operation on such vectors, and so divides as fast.
    static const bool divides_fast = llvm::sys::getHostCPUName() == "znver4";
    return width_ == 8 && !divides_fast ? refined_quotient(ir_, a, b) : ir_.CreateFDiv(a, b);
  }

  /// A product with a reciprocal that has no other use is ready sooner as one operation.
  bool is_quotient(NodeId id) const {
    const Node& node = program_.operations[id].node;
    if (width_ < 4 || node.op != Op::Multiply) return false;
    const auto& factor = program_.operations[node.operand[1]];
    // Division is slow, so keep a reciprocal that all the vectors can share.
    if (width_ < 8 && factor.uniform) return false;
    return factor.node.op == Op::Reciprocal && factor.repeated && uses_[node.operand[1]] == 1;
  }

  Value* compute(Op op, Value* a, Value* b, Value* c) {
    const auto truth = [&](Value* holds) {
      Value* const value = ir_.CreateSelect(holds, number(1), number(0));
      masks_[value] = holds;
      return value;
    };
    const auto holds = [&](Value* x) {
      const auto known = masks_.find(x);
      return known != masks_.end() ? known->second : ir_.CreateFCmpUNE(x, number(0));
    };
    const auto a_if = [&](Value* condition) { return ir_.CreateSelect(condition, a, b); };
    llvm::Type* const words = type_->getWithNewType(ir_.getInt64Ty());
    const auto word = [&](Value* x) { return ir_.CreateBitCast(x, words); };
    const auto from = [&](Value* x) { return ir_.CreateBitCast(x, type_); };
    // AVX-512 works on masks as they are, which saves turning them into numbers.
    if (width_ == 8 && masks_.contains(b)) {
      if (op == Op::Add || op == Op::Subtract)
        return ir_.CreateSelect(holds(b), compute(op, a, number(1), nullptr), a);
      if (op == Op::Less && masks_.contains(a))
        return truth(ir_.CreateAnd(ir_.CreateNot(holds(a)), holds(b)));
    }
    switch (op) {
      case Op::WordXor: return from(ir_.CreateXor(word(a), word(b)));
      case Op::WordAdd: return from(ir_.CreateAdd(word(a), word(b)));
      case Op::ShiftLeft: return from(ir_.CreateShl(word(a), ir_.CreateFPToUI(b, words)));
      case Op::ShiftRight: return from(ir_.CreateLShr(word(a), ir_.CreateFPToUI(b, words)));
      case Op::Negate: return ir_.CreateFNeg(a);
      case Op::Abs: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::fabs, a);
      case Op::Floor: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::floor, a);
      case Op::Sqrt: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::sqrt, a);
      case Op::Reciprocal: return quotient(number(1), a);
      case Op::Add: return ir_.CreateFAdd(a, b);
      case Op::Subtract: return ir_.CreateFSub(a, b);
      case Op::Multiply: return ir_.CreateFMul(a, b);
      case Op::Divide: return ir_.CreateFDiv(a, b);
      case Op::Ratio:
        return ir_.CreateSelect(ir_.CreateOr(holds(a), holds(b)), ir_.CreateFDiv(a, b), number(0));
      case Op::Min: return a_if(ir_.CreateOr(ir_.CreateFCmpOLT(a, b), ir_.CreateFCmpUNO(a, a)));
      case Op::Max: return a_if(ir_.CreateOr(ir_.CreateFCmpOGT(a, b), ir_.CreateFCmpUNO(a, a)));
      case Op::Lesser: return a_if(ir_.CreateFCmpOLT(a, b));
      case Op::Greater: return a_if(ir_.CreateFCmpOGT(a, b));
      case Op::Less: return truth(ir_.CreateFCmpOLT(a, b));
      case Op::LessEqual: return truth(ir_.CreateFCmpOLE(a, b));
      case Op::Equal: return truth(ir_.CreateFCmpOEQ(a, b));
      case Op::NotEqual: return truth(ir_.CreateFCmpUNE(a, b));
      case Op::And: return truth(ir_.CreateAnd(holds(a), holds(b)));
      case Op::Or: return truth(ir_.CreateOr(holds(a), holds(b)));
      case Op::MultiplyAdd: return multiply_add(a, b, c);
      case Op::Select: return ir_.CreateSelect(holds(a), b, c);
      default: return a;
    }
  }

  llvm::Module& module_;
  const Program& program_;
  llvm::IRBuilder<> ir_;
  std::size_t lanes_;
  std::size_t width_;  ///< Lanes in a vector.
  std::size_t ways_;   ///< Vectors in a group.
  bool by_vector_;
  std::vector<unsigned> uses_;
  std::vector<std::vector<Value*>> values_;
  std::unordered_map<NodeId, Value*> ready_;  ///< Where precomputed sines and cosines are stored.
  std::unordered_map<Value*, Value*> masks_;  ///< From which truth values were made.
  llvm::Type* type_ = nullptr;
  llvm::Function* function_ = nullptr;
  Value* lanes_start_ = nullptr;
  std::array<llvm::AllocaInst*, 2> buffers_{};  ///< For the operands of calls.
};

}  // namespace

void generate_kernel(llvm::Module& module, const Program& program, std::size_t lanes) {
  Generator(module, program, lanes).generate();
}

}  // namespace epistep
