// The library's messages name options by their flags. This spells them for other languages.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "fields/field.hpp"

namespace epistep {

enum class Language : std::uint8_t { Python, R };

/// With that language's keywords, as in `method="auto"` for `--method auto`. Quoted text and the
/// quoted lines of a file are the user's own, and stay as they are.
std::string with_keywords(std::string_view message, Language language = Language::Python);

/// The same for all text in a value.
template <class Value>
void respell(Value& value, Language language) {
  if constexpr (std::is_same_v<Value, std::string>) {
    value = with_keywords(value, language);
  } else if constexpr (is_a<Value, std::map>) {
    for (auto& [key, item] : value) respell(item, language);
  } else if constexpr (is_a<Value, std::vector>) {
    for (auto& item : value) respell(item, language);
  }
}

}  // namespace epistep
