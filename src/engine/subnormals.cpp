#include "engine/kernel.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace epistep {

#ifdef __x86_64__

FlushSubnormals::FlushSubnormals(bool flush) : saved_(_mm_getcsr()) {
  constexpr unsigned flush_to_zero_and_denormals_are_zero = 0x8040;
  _mm_setcsr(flush ? saved_ | flush_to_zero_and_denormals_are_zero
                   : saved_ & ~flush_to_zero_and_denormals_are_zero);
}

FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }

#else  // Other processors handle subnormal numbers at full speed.

FlushSubnormals::FlushSubnormals(bool /*flush*/) {}
FlushSubnormals::~FlushSubnormals() = default;

#endif

}  // namespace epistep
