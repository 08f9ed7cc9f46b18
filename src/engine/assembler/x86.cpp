#include "engine/assembler/x86.hpp"

#define XBYAK_NO_OP_NAMES
#include <xbyak/xbyak.h>

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "engine/assembler/assembler.hpp"

namespace epistep {
namespace {

/// For each value that a step reads or writes, the step that reads it next.
class NextUses {
 public:
  using Row = RowCode::Row;
  static constexpr std::size_t never = -1;

  static std::size_t key(Row row) { return 2 * std::size_t{row.index} + (row.scratch ? 1 : 0); }

  explicit NextUses(const std::vector<RowCode::Step>& steps) : of_step(steps.size()) {
    std::size_t keys = 0;
    for (const RowCode::Step& step : steps) {
      for (const Row row : {step.result, step.operand[0], step.operand[1], step.operand[2]})
        keys = std::max(keys, key(row) + 1);
    }
    // The caller reads the frame at the end.
    std::vector<std::size_t> next(keys, never);
    for (std::size_t k = 0; k < keys; k += 2) next[k] = steps.size();
    std::vector<std::size_t> last = next;
    for (std::size_t s = steps.size(); s-- > 0;) {
      const std::size_t written = key(steps[s].result);
      of_step[s] = {std::exchange(next[written], never), std::exchange(last[written], never)};
      for (std::size_t k = 0; k < 3; ++k) of_step[s].operand[k] = next[key(steps[s].operand[k])];
      for (const Row row : steps[s].operand) {
        next[key(row)] = s;
        if (last[key(row)] == never) last[key(row)] = s;
      }
    }
  }

  struct Uses {
    std::size_t result;
    std::size_t last_of_result;
    std::array<std::size_t, 3> operand{};
  };
  std::vector<Uses> of_step;
};

class LoopWriter : public Xbyak::CodeGenerator {
 public:
  using Row = RowCode::Row;
  using Step = RowCode::Step;
  using Vector = Xbyak::Xmm;

  LoopWriter(const RowCode& code, std::vector<Step> steps, RowLayout layout, bool is_wide)
      : CodeGenerator(4096 + 256 * (2 * most_copies - 1) * steps.size(), Xbyak::DontSetProtectRWE),
        steps_(std::move(steps)),
        uses_(steps_),
        layout_(std::move(layout)),
        is_wide_(is_wide),
        free_count_((is_wide ? 32 : 16) - reserved) {
    for (const auto& [row, value] : code.constants) constants_[NextUses::key(row)] = value;
    L(numbers_);
    dq(std::bit_cast<std::uint64_t>(1.0));
    dq(std::bit_cast<std::uint64_t>(-0.0));
  }

  /// Displacements have 32 bits.
  bool fits() const {
    const auto is_near = [&](Row row) { return layout_.place(row).offset < std::size_t{1} << 30U; };
    return std::ranges::all_of(steps_, [&](const Step& step) {
      return is_near(step.result) && std::ranges::all_of(step.operand, is_near);
    });
  }

  std::vector<AssembledCode::Stretch> write(std::size_t once) {
    std::vector<AssembledCode::Stretch> all;
    for (std::size_t begin = 0, end = 0; begin < steps_.size(); begin = end) {
      const bool is_own = has_instruction(steps_[begin]);
      for (++end; end < steps_.size() && end != once && has_instruction(steps_[end]) == is_own;)
        ++end;
      if (!is_own) {
        all.push_back({begin, end});
        continue;
      }
      const bool is_once = layout_.shares_scratch && begin < once;
      const std::size_t copies = layout_.shares_scratch ? 1 : copies_for(begin, end);
      const std::size_t loops = copies > 1 ? loops_for(end - begin) : 1;
      for (std::size_t k = 0; k < loops; ++k) {
        const std::size_t from = begin + (end - begin) * k / loops;
        const std::size_t to = begin + (end - begin) * (k + 1) / loops;
        align(16);
        all.push_back({from, to, getCurr<MachineLoop>()});
        write_loop(from, to, is_once ? 1 : layout_.vectors, copies);
      }
    }
    return all;
  }

 private:
  // The last registers hold these.
  enum Reserved : std::uint8_t { zero, one, sign, first, second, mask, reserved };
  // Predicates of vcmppd.
  enum Test : std::uint8_t { equal = 0, unordered = 3, unequal = 4, less = 17, at_most = 18 };

  static constexpr std::size_t most_copies = 3;

  /// It stands for one register in each copy of the loop's body.
  struct Register {
    std::optional<Row> row;
    std::size_t next_use = NextUses::never;
    bool is_saved = true;
  };

  bool has_instruction(const Step& step) const {
    if (step.op == Op::ShiftLeft || step.op == Op::ShiftRight)
      return constants_.contains(NextUses::key(step.operand[1]));
    return !is_elementary(step.op);
  }

  /// One lane, which both halves of a short register hold.
  bool is_single() const { return layout_.vectors == 0; }

  Vector vector(std::size_t number) const {
    const int index = static_cast<int>(number);
    if (is_single()) return Vector(index);
    return is_wide_ ? Vector(Xbyak::Zmm(index)) : Vector(Xbyak::Ymm(index));
  }
  Vector special(Reserved which) const { return vector(free_count_ + which); }
  Vector in_copy(std::size_t number, std::size_t copy) const {
    return vector(number * copies_ + copy);
  }
  std::uint32_t vector_bytes() const { return is_wide_ ? 64 : 32; }
  bool is_uniform(Row row) const { return !layout_.place(row).moves; }
  Xbyak::Address address(Row row, std::size_t copy) const {
    const RowPlace place = layout_.place(row);
    if (!place.moves) return ptr[(place.is_scratch ? rdx : rcx) + place.offset];
    const Xbyak::Reg64& base = place.is_shifted ? r8 : place.is_scratch ? rsi : rdi;
    return ptr[base + place.offset + copy * vector_bytes()];
  }

  void load(std::size_t number, Row row) {
    for (std::size_t copy = 0; copy < (is_uniform(row) ? 1 : copies_); ++copy) {
      const Vector to = in_copy(number, copy);
      layout_.place(row).is_number ? broadcast(to, address(row, copy))
                                   : vmovupd(to, address(row, copy));
    }
  }
  void store(Row row, std::size_t number) {
    for (std::size_t copy = 0; copy < copies_; ++copy) {
      const Vector from = in_copy(number, copy);
      is_single() ? vmovsd(address(row, copy), from) : vmovupd(address(row, copy), from);
    }
  }
  void broadcast(const Vector& to, const Xbyak::Address& from) {
    is_single() ? vmovddup(to, from)
                : vbroadcastsd(Xbyak::Ymm(to.getIdx(), to.getKind(), to.getBit()), from);
  }

  /// A processor looks only so far ahead. Where most operations wait for the one before, it needs
  /// those of several vectors side by side to keep busy.
  std::size_t copies_for(std::size_t begin, std::size_t end) const {
    std::map<std::size_t, std::size_t> depths;
    std::size_t deepest = 0;
    for (std::size_t s = begin; s < end; ++s) {
      std::size_t depth = 0;
      for (const Row row : steps_[s].operand) depth = std::max(depth, depths[NextUses::key(row)]);
      deepest = std::max(deepest, depths[NextUses::key(steps_[s].result)] = depth + 1);
    }
    const bool waits = deepest >= 12 && end - begin < 4 * deepest && end - begin < 2000;
    return !waits ? 1 : is_wide_ ? most_copies : 2;
  }

  /// Sixteen registers allow too few copies for a long chain. It is cut into short loops, whose
  /// turns the processor overlaps itself.
  std::size_t loops_for(std::size_t steps) const {
    constexpr std::size_t longest = 20;
    return is_wide_ || layout_.vectors < 32 ? 1 : (steps + longest - 1) / longest;
  }

  void write_loop(std::size_t begin, std::size_t end, std::size_t vectors, std::size_t copies) {
    vxorpd(special(zero), special(zero), special(zero));
    broadcast(special(one), ptr[rip + numbers_]);
    broadcast(special(sign), ptr[rip + numbers_ + 8]);
    if (is_single()) {
      write_body(begin, end, 1);
      return ret();
    }
    mov(r8, rdx);
    mov(rcx, rdi);
    mov(rdx, rsi);
    copies = std::min(vectors, copies);
    mov(eax, vectors / copies);
    Xbyak::Label next_turn;
    L(next_turn);
    write_body(begin, end, copies);
    for (const Xbyak::Reg64& base : {rdi, rsi, r8}) add(base, copies * vector_bytes());
    dec(eax);
    jnz(next_turn, T_NEAR);
    if (vectors % copies > 0) write_body(begin, end, vectors % copies);
    vzeroupper();
    ret();
  }

  void write_body(std::size_t begin, std::size_t end, std::size_t copies) {
    copies_ = copies;
    registers_.assign(free_count_ / copies, Register());
    for (std::size_t s = begin; s < end; ++s) write_step(s, end);
  }

  /// That whose value is needed last (Belady 1966).
  std::size_t free_register() {
    const auto chosen = std::ranges::max_element(registers_, {}, &Register::next_use);
    const std::size_t number = chosen - registers_.begin();
    if (chosen->row && !chosen->is_saved && chosen->next_use != NextUses::never)
      store(*chosen->row, number);
    return number;
  }

  std::optional<std::size_t> holding(Row row) const {
    for (std::size_t k = 0; k < registers_.size(); ++k) {
      const std::optional<Row>& held = registers_[k].row;
      if (held && NextUses::key(*held) == NextUses::key(row)) return k;
    }
    return {};
  }

  void write_step(std::size_t s, std::size_t end) {
    const Step& step = steps_[s];
    const NextUses::Uses& uses = uses_.of_step[s];
    const auto within = [end](std::size_t use) { return use < end ? use : NextUses::never; };
    std::array<std::size_t, 3> in{};
    for (std::size_t k = 0; k < 3; ++k) {
      const std::optional<std::size_t> known = holding(step.operand[k]);
      in[k] = known ? *known : free_register();
      if (known) continue;
      load(in[k], step.operand[k]);
      registers_[in[k]] = {step.operand[k], s};
    }
    for (std::size_t k = 0; k < 3; ++k) registers_[in[k]].next_use = within(uses.operand[k]);
    if (const std::optional<std::size_t> old = holding(step.result)) registers_[*old] = {};
    // The addend's register saves a move.
    const std::size_t out = registers_[in[2]].next_use == NextUses::never ? in[2] : free_register();
    // The first copy comes last, as the others may read a uniform operand from its register.
    for (std::size_t copy = copies_; copy-- > 0;) {
      const auto operand = [&](std::size_t k) {
        return in_copy(in[k], is_uniform(step.operand[k]) ? 0 : copy);
      };
      write_operation(step, in_copy(out, copy), operand(0), operand(1), operand(2));
    }
    const bool outlives = uses.last_of_result != NextUses::never && uses.last_of_result >= end;
    if (outlives) store(step.result, out);
    registers_[out] = {step.result, within(uses.result), outlives};
  }

  void choose(const Vector& out, const Vector& a, Test test, const Vector& b, const Vector& yes,
              const Vector& no) {
    if (is_wide_) {
      vcmppd(k1, a, b, test);
      vblendmpd(out | k1, no, yes);
    } else {
      vcmppd(special(mask), a, b, test);
      vblendvpd(out, no, yes, special(mask));
    }
  }

  /// As `apply` of graph/operation.hpp. `out` may be any of the operands.
  void write_operation(const Step& step, const Vector& out, const Vector& a, const Vector& b,
                       const Vector& c) {
    const Vector no = special(zero);
    const Vector yes = special(one);
    const Vector x = special(first);
    const Vector y = special(second);
    const auto bits = [&] {
      return static_cast<std::uint8_t>(constants_.at(NextUses::key(step.operand[1])));
    };
    switch (step.op) {
      case Op::Negate: return vxorpd(out, a, special(sign));
      case Op::Abs: return vandnpd(out, special(sign), a);
      case Op::Floor: return is_wide_ ? vrndscalepd(out, a, 9) : vroundpd(out, a, 9);
      case Op::Sqrt: return vsqrtpd(out, a);
      case Op::Reciprocal: return vdivpd(out, yes, a);
      case Op::Add: return vaddpd(out, a, b);
      case Op::Subtract: return vsubpd(out, a, b);
      case Op::Multiply: return vmulpd(out, a, b);
      case Op::Divide: return vdivpd(out, a, b);
      case Op::Ratio:
        vdivpd(x, a, b);
        choose(y, b, equal, no, no, x);
        return choose(out, a, equal, no, y, x);
      case Op::Min:
      case Op::Max:
        step.op == Op::Min ? vminpd(x, a, b) : vmaxpd(x, a, b);
        return choose(out, a, unordered, a, a, x);
      case Op::Lesser: return vminpd(out, a, b);
      case Op::Greater: return vmaxpd(out, a, b);
      case Op::WordXor: return vxorpd(out, a, b);
      case Op::WordAdd: return vpaddq(out, a, b);
      case Op::ShiftLeft: return vpsllq(out, a, bits());
      case Op::ShiftRight: return vpsrlq(out, a, bits());
      case Op::Less: return choose(out, a, less, b, yes, no);
      case Op::LessEqual: return choose(out, a, at_most, b, yes, no);
      case Op::Equal: return choose(out, a, equal, b, yes, no);
      case Op::NotEqual: return choose(out, a, unequal, b, yes, no);
      case Op::And:
      case Op::Or:
        choose(x, b, equal, no, no, yes);
        return step.op == Op::And ? choose(out, a, equal, no, no, x)
                                  : choose(out, a, equal, no, x, yes);
      case Op::Select: return choose(out, a, equal, no, c, b);
      case Op::MultiplyAdd:
        if (out.getIdx() == a.getIdx()) return vfmadd213pd(out, b, c);
        if (out.getIdx() == b.getIdx()) return vfmadd213pd(out, a, c);
        if (out.getIdx() != c.getIdx()) vmovapd(out, c);
        return vfmadd231pd(out, a, b);
      default: return vmovapd(out, a);
    }
  }

  std::vector<Step> steps_;
  NextUses uses_;
  RowLayout layout_;
  bool is_wide_;
  std::size_t free_count_;  ///< Of the registers that are not reserved.
  std::size_t copies_ = 1;
  std::vector<Register> registers_;
  std::map<std::size_t, double> constants_;
  Xbyak::Label numbers_;
};

}  // namespace

AssembledCode assemble_x86(const RowCode& code, const RowLayout& layout) {
  if (!has_assembler()) return {};
  std::vector<RowCode::Step> steps = code.once;
  steps.insert(steps.end(), code.repeated.begin(), code.repeated.end());
  try {
    const auto writer = std::make_shared<LoopWriter>(code, std::move(steps), layout,
                                                     instruction_set().vector_width == 8);
    if (!writer->fits()) return {};
    AssembledCode assembled{writer->write(code.once.size()), writer};
    if (writer->setProtectModeRE(false)) return assembled;
  } catch (const Xbyak::Error& error) {
    if (error != Xbyak::ERR_CANT_ALLOC) throw;
  }
  return {};
}

}  // namespace epistep
