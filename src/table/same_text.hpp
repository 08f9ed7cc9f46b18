#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>

namespace epistep {

/// `a == b`, without a call for the short texts that most cells have.
inline bool is_same_text(std::string_view a, std::string_view b) {
  const std::size_t size = a.size();
  if (size != b.size() || size < 8 || size > 16) return a == b;
  const auto word = [](const char* at) {
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, at, 8);
    return bytes;
  };
  return word(a.data()) == word(b.data()) && word(&a[size - 8]) == word(&b[size - 8]);
}

}  // namespace epistep
