// Cuts batches of like operations into instructions over arrays.
#include <algorithm>
#include <utility>

#include "engine/arrays/array_code.hpp"
#include "engine/arrays/batch_order.hpp"
#include "engine/kernel.hpp"

namespace epistep {
namespace {

/// Fewer operations than this do not repay a vector instruction.
constexpr std::size_t fewest_together = 4;

class BatchWriter {
 public:
  explicit BatchWriter(ArrayForm form) : form_(std::move(form)) {}

  ArrayCode write() && {
    std::ranges::sort(form_.stores, {}, &Program::Store::slot);
    const Batch copies = route_stores();
    std::vector<Batch> batches = find_batches(form_);
    for (NodeId id = 0; id < places_.size(); ++id) {
      const Node& node = form_.operations[id].node;
      if (form_.operations[id].is_leaf())
        places_[id] = node.op == Op::Input ? node.slot() : code_.constant(node.value());
    }
    for (Batch& batch : batches) {
      std::erase_if(batch, [&](NodeId id) { return !copies.empty() && id >= copies.front(); });
      const auto is_unplaced = [&](NodeId id) { return places_[id] == nowhere; };
      Address next = code_.take(std::ranges::count_if(batch, is_unplaced));
      for (const NodeId id : batch) places_[id] = is_unplaced(id) ? next++ : places_[id];
      write_batch(batch);
    }
    write_batch(copies);
    return std::move(code_);
  }

 private:
  using Address = ArrayCode::Address;
  using Kind = ArrayInstruction::Kind;
  using Members = std::span<const NodeId>;

  static constexpr Address nowhere = ~Address{0};
  /// The size of the buffer into which one instruction's scattered operands are gathered.
  static constexpr std::size_t gather_capacity = 2048;

  NodeId add_copy(NodeId id, Address place) {
    form_.operations.push_back({{Op::Copy},
                                ArrayForm::Operation::Kind::Plain,
                                true,
                                static_cast<std::uint32_t>(form_.pool.size()),
                                1});
    form_.pool.push_back(id);
    places_.push_back(place);
    return static_cast<NodeId>(places_.size() - 1);
  }

  /// A result goes straight to its slot if nothing else reads either. The rest are copied at the
  /// end, by the operations that this returns.
  Batch route_stores() {
    places_.assign(form_.operations.size(), nowhere);
    std::vector<unsigned> uses(places_.size());
    for (const NodeId operand : form_.pool) ++uses[operand];
    for (const Program::Store& store : form_.stores) ++uses[store.operation];
    std::vector<Slot> read;
    for (const ArrayForm::Operation& operation : form_.operations) {
      if (operation.node.op == Op::Input) read.push_back(operation.node.slot());
    }
    std::ranges::sort(read);
    std::vector<Program::Store> late;
    for (auto& [slot, id] : form_.stores) {
      const ArrayForm::Operation operation = form_.operations[id];
      const bool is_alone = uses[id] == 1 && operation.varies && !operation.is_leaf();
      if (is_alone && !std::ranges::binary_search(read, slot)) {
        places_[id] = slot;
        continue;
      }
      // A slot that is copied to another may itself be overwritten, so set it aside first.
      if (operation.node.op == Op::Input && operation.varies) id = add_copy(id, nowhere);
      late.push_back({slot, id});
    }
    Batch copies;
    for (const auto& [slot, id] : late) copies.push_back(add_copy(id, slot));
    return copies;
  }

  Address operand_place(NodeId id, std::size_t k) const { return places_[form_.operands(id)[k]]; }
  bool operand_varies(NodeId id, std::size_t k) const {
    return form_.operations[form_.operands(id)[k]].varies;
  }

  /// How many of the first members have each operand in one place or in consecutive ones. What
  /// does not vary may lie anywhere, as it is gathered beforehand.
  std::size_t regular_run(Members members) const {
    const NodeId first = members.front();
    const ArrayForm::Operation& operation = form_.operations[first];
    for (std::size_t i = 1; i < members.size(); ++i) {
      for (std::size_t k = 0; k < operation.count; ++k) {
        if (operand_varies(first, k) != operand_varies(members[i], k)) return i;
        if (operation.varies && !operand_varies(first, k)) continue;
        const Address stride = operand_place(members[1], k) - operand_place(first, k);
        if (stride > 1 || operand_place(members[i], k) != operand_place(first, k) + i * stride)
          return i;
      }
    }
    return members.size();
  }

  /// How many of the first members share a fixed operand, if that is a long stretch, and else all.
  /// It then need not be read from an array.
  std::size_t until_constant_changes(Members members) const {
    std::size_t count = members.size();
    for (std::size_t k = 0; k < form_.operations[members.front()].count; ++k) {
      if (operand_varies(members.front(), k)) continue;
      std::size_t same = 1;
      while (same < count && operand_place(members[same], k) == operand_place(members.front(), k))
        ++same;
      if (same >= long_array) count = same;
    }
    return count;
  }

  void write_batch(Members batch) {
    while (!batch.empty()) {
      std::size_t adjacent = 1;
      while (adjacent < batch.size() && places_[batch[adjacent]] == places_[batch[0]] + adjacent)
        ++adjacent;
      write_adjacent(batch.first(adjacent));
      batch = batch.subspan(adjacent);
    }
  }

  /// Long regular runs are an instruction each, and so is what lies between them.
  void write_adjacent(Members members) {
    const ArrayForm::Operation& operation = form_.operations[members.front()];
    if (operation.kind == ArrayForm::Operation::Kind::Fold) {
      for (const NodeId id : members) write_fold(id);
      return;
    }
    const bool is_sum = operation.kind == ArrayForm::Operation::Kind::Sum;
    const std::size_t long_enough = is_sum ? fewest_together : 2 * widest_vector;
    const std::size_t most = std::max(widest_vector, gather_capacity / operation.count / 8 * 8);
    std::size_t start = 0;
    const auto write_irregular = [&](std::size_t end) {
      for (std::size_t count = 0; start < end; start += count) {
        count = end - start < fewest_together ? 1 : std::min(most, end - start);
        write_step(members.subspan(start, count));
      }
    };
    for (std::size_t i = 0, run = 0; i < members.size(); i += run) {
      run = regular_run(members.subspan(i));
      if (run < long_enough) continue;
      write_irregular(i);
      for (std::size_t count = 0; start < i + run; start += count) {
        const Members rest = members.subspan(start, i + run - start);
        count = until_constant_changes(rest);
        write_step(rest.first(count));
      }
    }
    write_irregular(members.size());
  }

  struct Column {
    std::vector<Address> places;
    bool varies = false;

    bool has_stride(Address stride) const {
      const auto breaks = [stride](Address a, Address b) { return b != a + stride; };
      return std::ranges::adjacent_find(places, breaks) == places.end();
    }
  };

  Column column(Members members, std::size_t k) const {
    Column result;
    result.places.reserve(members.size());
    for (const NodeId id : members) {
      result.places.push_back(operand_place(id, k));
      result.varies |= operand_varies(id, k);
    }
    return result;
  }

  Address consecutive(const Column& column) {
    if (column.has_stride(1)) return column.places.front();
    const std::size_t length = column.places.size();
    Address place = 0;
    if (column.varies) {
      if (gather_used_ + length > gather_size_) {
        gather_size_ = std::max(gather_capacity, 2 * (gather_used_ + length));
        gather_buffer_ = code_.take(gather_size_);
      }
      place = gather_buffer_ + gather_used_;
      gather_used_ += (length + widest_vector - 1) / widest_vector * widest_vector;
    } else {
      const auto [entry, is_new] = gathered_.try_emplace(column.places);
      if (!is_new) return entry->second;
      place = entry->second = code_.take(length);
    }
    code_.add(column.varies, {Kind::Gather, Op::Copy, static_cast<std::uint32_t>(length), place},
              column.places);
    return place;
  }

  void write_step(Members members) {
    const ArrayForm::Operation& operation = form_.operations[members.front()];
    const bool is_sum = operation.kind == ArrayForm::Operation::Kind::Sum;
    ArrayCode::Step step{is_sum ? Kind::Sum : Kind::Map, operation.node.op,
                         static_cast<std::uint32_t>(members.size()), places_[members.front()]};
    gather_used_ = 0;
    std::vector<Address> sources;
    for (std::size_t k = 0; k < operation.count && !is_sum; ++k) {
      const Column operand = column(members, k);
      const bool is_shared = members.size() > 1 && operand.has_stride(0);
      step.shared |= is_shared ? 1U << k : 0;
      sources.push_back(is_shared ? code_.spread(operand.places.front(), operand.varies)
                                  : consecutive(operand));
    }
    std::vector<Address> paired;
    for (std::size_t k = 0; k < operation.count && is_sum; k += 2) {
      Column array = column(members, k);
      Column other = column(members, k + 1);
      if (!other.has_stride(0)) std::swap(array, other);
      if (other.has_stride(0)) {
        sources.insert(sources.end(), {consecutive(array), other.places.front()});
        ++step.shared;
      } else {
        paired.insert(paired.end(), {consecutive(array), consecutive(other)});
      }
    }
    sources.insert(sources.end(), paired.begin(), paired.end());
    code_.add(operation.varies, step, sources);
  }

  void write_fold(NodeId id) {
    const ArrayForm::Operation& operation = form_.operations[id];
    std::vector<Address> terms;
    for (const NodeId operand : form_.operands(id)) terms.push_back(places_[operand]);
    std::ranges::sort(terms);
    std::uint32_t goes_on = 0;
    const auto fold = [&](Address first, std::size_t length) {
      code_.add(operation.varies,
                {Kind::Fold, operation.node.op, static_cast<std::uint32_t>(length), places_[id],
                 std::exchange(goes_on, 1)},
                {&first, 1});
    };
    Column scattered{{}, operation.varies};
    for (std::size_t i = 0, end = 1; i < terms.size(); i = end++) {
      while (end < terms.size() && terms[end] == terms[end - 1] + 1) ++end;
      if (end - i >= 2 * widest_vector) {
        fold(terms[i], end - i);
      } else {
        scattered.places.insert(scattered.places.end(), &terms[i], terms.data() + end);
      }
    }
    gather_used_ = 0;
    if (!scattered.places.empty()) fold(consecutive(scattered), scattered.places.size());
  }

  ArrayForm form_;
  std::vector<Address> places_;
  std::map<std::vector<Address>, Address> gathered_;
  Address gather_buffer_ = 0;
  std::size_t gather_size_ = 0;
  std::size_t gather_used_ = 0;
  ArrayCode code_;
};

class BatchedKernel : public Kernel {
 public:
  explicit BatchedKernel(const Program& program)
      : code_(batch(program, [](const Program::Operation& input) { return input.repeated; })) {}

  Runner bind(Frame& frame) const override {
    return [bound = std::make_shared<ArrayCode::Bound>(code_, frame)](std::size_t rounds) {
      for (bound->prepare(); rounds > 0; --rounds) bound->run();
    };
  }

 private:
  ArrayCode code_;
};

}  // namespace

ArrayCode batch(const Program& program,
                const std::function<bool(const Program::Operation&)>& varies) {
  return BatchWriter(ArrayForm(program, varies, fewest_together)).write();
}

std::unique_ptr<Kernel> interpret_in_batches(const Program& program) {
  return std::make_unique<BatchedKernel>(program);
}

}  // namespace epistep
