// The library's messages name options by their flags. This spells them for other languages.
#pragma once

#include <string>
#include <string_view>

namespace epistep {

/// With Python's keywords, as in `method="auto"` for `--method auto`. Quoted text and the quoted
/// lines of a file are the user's own, and stay as they are.
std::string with_keywords(std::string_view message);

}  // namespace epistep
