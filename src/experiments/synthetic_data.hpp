// `run --observations`: a run, with a value drawn for each `observe` line in each row.
#pragma once

#include "epistep/run.hpp"

namespace epistep {

/// Throws InputError or ComputationError.
RunResult run_with_observations(const Model& model, const RunOptions& options,
                                const std::function<void(const Table& rows)>& receive);

}  // namespace epistep
