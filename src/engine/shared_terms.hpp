// Takes out of formulas what is the same in every lane, so that it is worked out once for all.
#pragma once

#include <functional>
#include <map>

#include "engine/kernel.hpp"
#include "engine/lanes.hpp"
#include "epistep/solver.hpp"
#include "graph/memo.hpp"
#include "graph/rewrite.hpp"
#include "graph/tape.hpp"

namespace epistep {

using SlotTest = std::function<bool(Slot)>;

class SharedTerms {
 public:
  /// Term k gets the slot `first + k`.
  SharedTerms(Graph& graph, SlotTest is_shared, Slot first)
      : graph_(graph), is_shared_(std::move(is_shared)), first_(first), varies_(graph) {}

  /// With an input in place of each largest part that reads only shared slots.
  Expr hoisted(Expr formula);
  /// Makes a term of a formula that reads only shared slots, and gives its number.
  std::size_t add(Expr formula);
  Tape tape() const { return {graph_, terms_}; }

 private:
  Graph& graph_;
  SlotTest is_shared_;
  Slot first_;
  Memo<bool> varies_;
  GraphRewriter powers_;
  GraphRewriter rewriter_;
  Vector terms_;
  std::map<NodeId, std::size_t> places_;  ///< Among those.
};

/// Formulas for long rows of numbers, a part at a time. Threads may share it.
class RowFormulas {
 public:
  /// Gives `count` values of a slot, from the `first` on.
  using Source = std::function<void(Slot slot, std::size_t first, std::size_t count, double* to)>;

  RowFormulas(const Tape& formulas, const SlotTest& is_shared, Engine engine);

  class Workspace {
   public:
    /// For rows of that length.
    Workspace(const RowFormulas& formulas, std::size_t length);

    /// Formula k goes to `targets[k]`.
    void evaluate(const Source& source, std::span<double* const> targets);

   private:
    const RowFormulas& of_;
    std::size_t length_;
    Frame frame_;
    Runner run_;
    std::vector<double> nodes_;
  };

 private:
  // The frame has a row for each of the inputs, then for each result, and then for each term.
  std::vector<Slot> inputs_;
  std::vector<Slot> varying_;  ///< Places among those.
  Slot first_term_ = 0;
  Tape terms_;
  std::unique_ptr<Kernel> kernel_;
};

/// The lanes of a frame that takes rows of that length in equal parts, which stay in the cache.
std::size_t lanes_for_parts(std::size_t length);

}  // namespace epistep
