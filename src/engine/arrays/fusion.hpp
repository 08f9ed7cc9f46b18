// Loop fusion. A step over long arrays is limited by the cache, so several become one loop of
// machine code, and what passes between them stays in registers.
#pragma once

#include "engine/arrays/array_code.hpp"

namespace epistep {

/// For the code of `batch`, if its program reads no slot that it writes. The results are the same
/// to the bit. Where there can be no machine code, it returns the code unchanged.
ArrayCode fuse_loops(const ArrayCode& code);

}  // namespace epistep
