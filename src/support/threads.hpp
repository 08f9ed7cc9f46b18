// The threads of one call.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace epistep {

class Threads {
 public:
  using Work = std::function<void(std::size_t)>;

  /// At most so many, where 0 stands for every core. Throws InputError.
  explicit Threads(std::size_t most);
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;
  ~Threads();

  std::size_t count() const;
  /// Does `work` for each number below `count`, in any order. Short work stays on this thread.
  void for_each(std::size_t count, const Work& work);
  /// The same, and calls `deliver` for each in order, never from two threads at once. Work starts
  /// on number k only after `k - window()` has been delivered.
  void in_order(std::size_t count, const Work& work, const Work& deliver);
  std::size_t window() const { return count() == 1 ? 1 : 4 * count(); }

 private:
  struct Arena;
  Arena& arena();

  std::size_t most_;
  std::unique_ptr<Arena> arena_;
};

}  // namespace epistep
