#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <utility>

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

/// `push_back`, for a vector that may grow large.
template <class Container>
void append_in_huge_pages(Container& container, typename Container::value_type value) {
  if (container.size() == container.capacity()) {
    // The new pages must be advised before the old elements are moved to them. Those that are never
    // touched cost nothing, so it grows fast.
    Container larger;
    reserve_in_huge_pages(larger, 4 * container.size() + 1);
    larger.assign(std::move_iterator(container.begin()), std::move_iterator(container.end()));
    container.swap(larger);
  }
  container.push_back(std::move(value));
}

}  // namespace epistep
