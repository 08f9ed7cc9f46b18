// A program made ready to run, by any engine.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "engine/frame.hpp"
#include "engine/program.hpp"

namespace epistep {

/// Runs a program a number of times (at least one) on every lane of one frame. It allocates
/// nothing, unless once to make machine code.
using Runner = std::function<void(std::size_t rounds)>;

/// Immutable, so threads share it; each binds it to a frame of its own. What a lane computes never
/// depends on the other lanes, or on how many there are beyond one.
class Kernel {
 public:
  Kernel() = default;
  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;
  virtual ~Kernel() = default;

  /// The kernel and the frame must outlive the result.
  virtual Runner bind(Frame& frame) const = 0;
};

/// For frames of one lane, or of a multiple of 8.
std::unique_ptr<Kernel> interpret(const Program& program);

/// For frames of one lane. It vectorises across the operations that are repeated for each stratum.
std::unique_ptr<Kernel> interpret_in_batches(const Program& program);

/// Whether this build has the LLVM engine, and the system lets its code run.
bool has_jit();

/// For frames of exactly `lanes`: one, or a multiple of `jit_block`.
std::unique_ptr<Kernel> compile(const Program& program, std::size_t lanes);
constexpr std::size_t jit_block = 8;

/// While it lives, this thread reads and writes numbers below 2.2e-308 as zero. An epidemic that
/// dies out passes through such subnormal numbers, where a step would cost a hundred times more.
class FlushSubnormals {
 public:
  explicit FlushSubnormals(bool flush = true);
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
  ~FlushSubnormals();

 private:
  [[maybe_unused]] unsigned saved_ = 0;
};

}  // namespace epistep
