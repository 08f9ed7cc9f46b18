#include "engine/arrays/fusion.hpp"

#include <algorithm>
#include <ranges>
#include <set>

#include "engine/assembler/assembler.hpp"

namespace epistep {
namespace {

/// Goes from the last step to the first. Each writes only those of its results that a later one
/// still reads from memory.
class LoopFuser {
 public:
  explicit LoopFuser(ArrayCode code)
      : code_(std::move(code)),
        steps_(code_.take_varying_steps()),
        zero_(code_.constant(0)),
        is_read_(code_.scratch_size()) {
    // The buffer of a Gather is used again, so what reads it cannot be put off.
    std::vector<bool> is_gathered(is_read_.size());
    for (const Step& step : steps_) {
      if (step.kind == Kind::Gather) mark(is_gathered, step.result, step.length);
      const auto reads_buffer = [&](Address source) { return is_marked(is_gathered, source); };
      if (is_elementwise(step) && std::ranges::none_of(step.sources, reads_buffer)) {
        fusible_[step.result] = &step;
      } else {
        mark_operands({&step, 0, step.length});
      }
    }
  }

  std::optional<ArrayCode> fuse() && {
    std::vector<Loop> loops = loops_of_stores();
    for (const Step& step : std::views::reverse(steps_)) {
      const auto found = fusible_.find(step.result);
      if (found == fusible_.end() || found->second != &step) {
        loops.push_back({{{&step, 0, step.length}}});
      } else if (step.result >= ArrayCode::scratch) {
        for (const Part& part : parts_read(step)) cut(part, loops);
      }
    }
    for (const Loop& loop : std::views::reverse(loops)) {
      if (loop.inlined.empty()) {
        add_step(loop.parts.front());
      } else if (!add_loop(loop)) {
        return {};
      }
    }
    return std::move(code_);
  }

 private:
  using Address = ArrayCode::Address;
  using Kind = ArrayInstruction::Kind;
  using Step = ArrayCode::WholeStep;

  /// Some of the elements of a step.
  struct Part {
    const Step* step;
    std::uint32_t first;
    std::uint32_t length;

    Address result() const { return step->result + first; }
    Address operand(std::size_t k) const {
      return step->sources[k] + (step->is_array(k) ? first : 0);
    }
  };
  /// Parts of one length, and the operands that it computes in place of reading them. Without
  /// those, it is one part, which is left to the interpreter.
  struct Loop {
    std::vector<Part> parts;
    std::set<Address> inlined{};
  };

  // These bound the work that is done twice, and the arrays that a loop goes through at once.
  static constexpr std::size_t most_inlined = 32;
  static constexpr std::size_t most_parts = 16;
  static constexpr std::size_t most_terms = 8;

  static bool is_elementwise(const Step& step) {
    return step.length >= long_array &&
           (step.kind == Kind::Map
                ? !is_elementary(step.op)
                : step.kind == Kind::Sum && step.sources.size() <= 2 * most_terms);
  }

  static void mark(std::vector<bool>& marks, Address first, std::size_t length) {
    if (first >= ArrayCode::scratch)
      std::fill_n(marks.begin() + (first - ArrayCode::scratch), length, true);
  }
  static bool is_marked(const std::vector<bool>& marks, Address address) {
    return address >= ArrayCode::scratch && marks[address - ArrayCode::scratch];
  }

  void mark_operands(const Part& part, const std::set<Address>& inlined = {}) {
    for (std::size_t k = 0; k < part.step->sources.size(); ++k) {
      const bool is_array = part.step->is_array(k);
      if (!is_array || !inlined.contains(part.operand(k)))
        mark(is_read_, part.operand(k), is_array ? part.length : 1);
    }
  }

  /// The rest of the fusible step that writes this address. Its length is 0 if there is none.
  Part writer_of(Address address) const {
    auto found = fusible_.upper_bound(address);
    if (address < ArrayCode::scratch || found == fusible_.begin()) return {};
    const Step* const step = (--found)->second;
    const std::uint32_t first = address - step->result;
    return {step, first, step->length - std::min(first, step->length)};
  }

  /// Short gaps are filled in.
  std::vector<Part> parts_read(const Step& step) const {
    std::vector<Part> parts;
    for (std::uint32_t i = 0; i < step.length; ++i) {
      if (!is_marked(is_read_, step.result + i)) continue;
      if (parts.empty() || i > parts.back().first + parts.back().length + long_array)
        parts.push_back({&step, i, 0});
      parts.back().length = i + 1 - parts.back().first;
    }
    return parts;
  }

  /// Adds the operands of the part, and theirs. The length shrinks to what their steps cover.
  void choose_inlined(const Part& part, std::uint32_t& length, std::set<Address>& inlined) const {
    for (std::size_t k = 0; k < part.step->sources.size() && inlined.size() < most_inlined; ++k) {
      const Part writer = part.step->is_array(k) ? writer_of(part.operand(k)) : Part{};
      const std::uint32_t common = std::min(length, writer.length);
      // What will be in memory anyway is not computed again.
      if (common < long_array || is_marked(is_read_, writer.result() + common / 2)) continue;
      length = common;
      if (inlined.insert(writer.result()).second) choose_inlined(writer, length, inlined);
    }
  }

  void cut(Part rest, std::vector<Loop>& loops) {
    while (rest.length > 0) {
      Loop& loop = loops.emplace_back(Loop{{rest}});
      std::uint32_t& length = loop.parts.front().length;
      choose_inlined(rest, length, loop.inlined);
      if (!loop.inlined.empty()) length -= length % widest_vector;
      mark_operands(loop.parts.front(), loop.inlined);
      for (const Address address : loop.inlined) {
        const Part writer = writer_of(address);
        mark_operands({writer.step, writer.first, length}, loop.inlined);
      }
      rest = {rest.step, rest.first + length, rest.length - length};
    }
  }

  /// Nothing reads them, so they can all come last, and share a loop where they share work.
  std::vector<Loop> loops_of_stores() {
    std::vector<Loop> single;
    for (const auto& [result, step] : fusible_) {
      if (result < ArrayCode::scratch) cut({step, 0, step->length}, single);
    }
    std::vector<Loop> loops;
    std::map<std::pair<Address, std::uint32_t>, std::size_t> loop_with;
    for (Loop& each : single) {
      const Part part = each.parts.front();
      std::size_t place = loops.size();
      for (const Address address : each.inlined) {
        const auto found = loop_with.find({address, part.length});
        if (found != loop_with.end() && loops[found->second].parts.size() < most_parts)
          place = found->second;
      }
      if (place == loops.size()) loops.emplace_back();
      for (const Address address : each.inlined) loop_with[{address, part.length}] = place;
      loops[place].parts.push_back(part);
      loops[place].inlined.merge(each.inlined);
    }
    return loops;
  }

  void add_step(const Part& part) {
    ArrayCode::Step step = static_cast<const ArrayCode::Step&>(*part.step);
    step.result = part.result();
    step.length = part.length;
    std::vector<Address> sources;
    for (std::size_t k = 0; k < part.step->sources.size(); ++k) sources.push_back(part.operand(k));
    code_.add(true, step, sources);
  }

  /// One element of a loop as a program.
  struct Body {
    Program program{{}};
    std::map<std::pair<Address, bool>, NodeId> known{};

    NodeId add(const Node& node) {
      program.operations.push_back({node});
      return static_cast<NodeId>(program.operations.size() - 1);
    }
  };

  NodeId value(Address address, bool is_array, const Loop& loop, Body& body) const {
    if (const auto found = body.known.find({address, is_array}); found != body.known.end())
      return found->second;
    const NodeId id = is_array && loop.inlined.contains(address)
                          ? compute(writer_of(address), loop, body)
                          : body.add({Op::Input, 0, {address}});
    body.program.operations[id].repeated = is_array;
    return body.known[{address, is_array}] = id;
  }

  NodeId compute(const Part& part, const Loop& loop, Body& body) const {
    const auto operand = [&](std::size_t k) {
      return value(part.operand(k), part.step->is_array(k), loop, body);
    };
    const std::size_t count = part.step->sources.size();
    if (part.step->kind == Kind::Map) {
      Node node{part.step->op};
      for (std::size_t k = 0; k < count; ++k) node.operand.at(k) = operand(k);
      return body.add(node);
    }
    NodeId sum = value(zero_, false, loop, body);
    for (std::size_t k = 0; k < count; k += 2)
      sum = body.add({Op::MultiplyAdd, 0, {operand(k), operand(k + 1), sum}});
    return sum;
  }

  bool add_loop(const Loop& loop) {
    Body body;
    for (const Part& part : loop.parts)
      body.program.stores.push_back({part.result(), compute(part, loop, body)});
    return add_assembled_loop(code_, body.program, loop.parts.front().length);
  }

  ArrayCode code_;
  std::vector<Step> steps_;
  Address zero_;
  std::vector<bool> is_read_;  ///< For each place of the scratch memory.
  std::map<Address, const Step*> fusible_;
};

}  // namespace

ArrayCode fuse_loops(const ArrayCode& code) {
  if (!has_assembler()) return code;
  return LoopFuser(code).fuse().value_or(code);
}

}  // namespace epistep
