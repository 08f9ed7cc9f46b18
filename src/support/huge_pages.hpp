#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>

namespace epistep {

/// `reserve`, and in huge pages if it is large. The first touch of each small page would take
/// longer than filling it.
template <class Container>
void reserve_in_huge_pages(Container& container, std::size_t count) {
  container.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = 4096;
  const std::size_t bytes = count * sizeof(typename Container::value_type);
  auto* const begin = reinterpret_cast<char*>(container.data());
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(begin) % page;
  if (bytes > std::size_t{1} << 22U)
    madvise(begin + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#endif
}

}  // namespace epistep
