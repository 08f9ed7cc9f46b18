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

#elif defined(__aarch64__)  // Speed does not need it here, but an empty compartment must read 0.

namespace {

void set_control_register(unsigned long bits) { asm volatile("msr fpcr, %0" : : "r"(bits)); }

}  // namespace

FlushSubnormals::FlushSubnormals(bool flush) {
  constexpr unsigned flush_to_zero = 1U << 24U;
  unsigned long bits = 0;
  asm volatile("mrs %0, fpcr" : "=r"(bits));
  saved_ = static_cast<unsigned>(bits);
  set_control_register(flush ? saved_ | flush_to_zero : saved_ & ~flush_to_zero);
}

FlushSubnormals::~FlushSubnormals() { set_control_register(saved_); }

#else

FlushSubnormals::FlushSubnormals(bool /*flush*/) {}
FlushSubnormals::~FlushSubnormals() = default;

#endif

}  // namespace epistep
