// Instructions over arrays, for one large run: vectors then go across its states, not across runs.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <vector>

#include "engine/frame.hpp"
#include "engine/interpreter/instruction_set.hpp"
#include "engine/program.hpp"

namespace epistep {

/// From this length on, a loop's cost is that of its elements.
constexpr std::size_t long_array = 128;

class ArrayCode {
 public:
  /// A slot of the frame, or from `scratch` on, a place in the code's own memory.
  using Address = std::uint32_t;
  static constexpr Address scratch = 1U << 31U;

  /// As in ArrayInstruction, whose operands are here the sources.
  struct Step {
    ArrayInstruction::Kind kind;
    Op op = Op::Copy;
    std::uint32_t length = 1;
    Address result = 0;
    std::uint32_t shared = 0;
    MachineLoop loop = nullptr;
  };
  struct WholeStep : Step {
    std::vector<Address> sources;

    /// Whether that source is the first of `length` numbers, or else only one.
    bool is_array(std::size_t k) const;
  };

  /// Allocates scratch memory, aligned for vectors if it is long enough to hold one.
  Address take(std::size_t length);
  Address constant(double value);
  /// Broadcasts the number at that address, which must already be computed, to a whole vector.
  Address spread(Address number, bool varies);
  /// Appends a step. One that does not vary runs in `prepare`, and the others in `run`.
  void add(bool varies, const Step& step, std::span<const Address> sources);
  /// Appends a step that varies. The code keeps the `memory` of its loop.
  void add_loop(MachineLoop loop, std::shared_ptr<void> memory);
  /// Removes the steps of `run`, and returns them.
  std::vector<WholeStep> take_varying_steps();
  std::size_t scratch_size() const { return scratch_size_; }

  /// Ready to run on a frame of one lane. It allocates nothing.
  class Bound {
   public:
    Bound(const ArrayCode& code, Frame& frame);

    void prepare() const { execute(0, varying_, 0); }
    /// Results go `shift` slots further than the program says.
    void run(std::size_t shift = 0) const { execute(varying_, instructions_.size(), shift); }

   private:
    void execute(std::size_t from, std::size_t to, std::size_t shift) const {
      run_arrays_(instructions_.data() + from, instructions_.data() + to, shift);
    }

    Frame scratch_;
    std::vector<const double*> sources_;
    std::vector<ArrayInstruction> instructions_;
    std::size_t varying_;
    decltype(InstructionSet::run_arrays) run_arrays_ = instruction_set().run_arrays;
  };

 private:
  struct Entry {
    Step step;
    std::uint32_t first;
    std::uint32_t count;
    bool is_together = false;  ///< One of several Sums.
  };

  bool can_run_together(std::span<const Entry> entries) const;

  std::array<std::vector<Entry>, 2> entries_;
  std::vector<Address> sources_;
  std::vector<std::pair<Address, double>> constants_;
  std::map<Address, Address> spreads_;
  std::vector<std::shared_ptr<void>> loops_;
  std::uint32_t scratch_size_ = 0;
};

/// Vectorises a program by grouping operations of the same kind. Only what depends on an input that
/// `varies` is left for `run`.
ArrayCode batch(const Program& program,
                const std::function<bool(const Program::Operation&)>& varies);

/// A slot that takes the sum, Min or Max of all that is stored to it.
struct Reduction {
  Slot slot;
  Op op;
};

/// The program, `length` times over. Each slot that it writes, and each input that `is_array`, is
/// the first of that many. It must not read what it writes. The elements before `first`, and their
/// reductions, have been done by other means.
ArrayCode for_each_element(const Program& program, const std::function<bool(Slot)>& is_array,
                           std::size_t length, const std::vector<Reduction>& reductions = {},
                           std::size_t first = 0);

}  // namespace epistep
