// Runs the workloads that are named, or all. docs/benchmarks.md describes them.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "harness.hpp"

int main(int count, char** arguments) try {
  using Workload = std::pair<std::string_view, void (*)()>;
  constexpr std::array workloads{
      Workload{"B1", bench::fixed_step_sweep}, Workload{"B2", bench::adaptive_sweep},
      Workload{"B3", bench::stratified_model}, Workload{"B4", bench::fits},
      Workload{"B6", bench::stiff_problems},   Workload{"B9", bench::exact_sir}};
  for (const auto& [name, run] : workloads) {
    if (count == 1 || std::count(arguments + 1, arguments + count, name) > 0) run();
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
