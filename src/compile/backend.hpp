// The engine on which programs run, and the number of lanes in their frames.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "compile/request.hpp"
#include "engine/kernel.hpp"

namespace epistep {

/// The lanes that suit an integrator on each engine.
struct LaneCounts {
  std::size_t jit;
  std::size_t interpreter;
};

class Backend {
 public:
  Backend() = default;
  /// For a step of that many operations.
  Backend(const Request& request, std::size_t cost, LaneCounts preferred);
  /// One lane on the interpreter, for a step that is made of loops over the states.
  static Backend across_states(const Request& request);

  std::unique_ptr<Kernel> kernel(const Program& program) const;
  bool compiles() const { return jit_; }

  std::size_t lanes = 1;
  std::vector<std::string> warnings;

 private:
  Engine engine_ = Engine::Auto;
  bool jit_ = false;
  bool may_compile_later_ = false;
};

/// Whether compiling repays for so many calls of that many operations, on one lane each.
bool repays_compiling(Engine engine, std::size_t cost, double calls);

/// The most lanes whose rows the interpreter keeps in the cache, for that many states.
std::size_t lanes_in_cache(std::size_t states);

}  // namespace epistep
