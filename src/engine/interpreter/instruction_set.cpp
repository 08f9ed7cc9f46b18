#include "engine/interpreter/instruction_set.hpp"

#include <cstdlib>
#include <string_view>

namespace epistep {

// Each is the same loops, compiled with other flags. Highway's own dispatch is not used, because it
// needs the shared library, which adds 6 ms to the start of every command.
extern const InstructionSet baseline_instructions;
#ifdef __x86_64__
extern const InstructionSet avx2_instructions;
extern const InstructionSet avx512_instructions;
#endif

namespace {

const InstructionSet& choose() {
#ifdef __x86_64__
  const char* const setting = std::getenv("EPISTEP_SIMD");
  const std::string_view limit = setting != nullptr ? setting : "";
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi2") && limit != "baseline";
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512cd") && limit != "avx2";
  if (avx512) return avx512_instructions;
  if (avx2) return avx2_instructions;
#endif
  return baseline_instructions;
}

}  // namespace

const InstructionSet& instruction_set() {
  static const InstructionSet& chosen = choose();
  return chosen;
}

}  // namespace epistep
