// The recurrence of each method, as a paper would print it.
#pragma once

#include "workbench/symbolic_step.hpp"

namespace epistep {

/// Without its verdict.
SchemeDescription write_recurrence(SymbolicStep& step);

}  // namespace epistep
