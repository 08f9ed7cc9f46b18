#include "experiments/failures.hpp"

#include <fmt/format.h>

#include "epistep/error.hpp"

namespace epistep {

void SweepFailures::add(const SweepResult& part) {
  if (failed == 0 && !part.failures.empty()) {
    const auto& [row, reason] = *part.failures.begin();
    first = fmt::format("run {:.0f}: {}", part.table.columns[0][row], reason);
  }
  runs += part.table.rows();
  failed += part.failures.size();
}

std::string SweepFailures::text() const {
  return fmt::format("{} of {} runs failed; the first is {}", failed, runs, first);
}

std::optional<std::string> SweepFailures::warning(const SweepOptions& options) const {
  if (failed == 0) return {};
  // A shard whose runs all failed is no error: others may succeed, and its rows are needed to join
  // them.
  if (failed == runs && options.shards == 1) throw ComputationError(text());
  return text();
}

}  // namespace epistep
