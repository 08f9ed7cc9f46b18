// Users' text inside SVG and HTML.
#pragma once

#include <string>
#include <string_view>

namespace epistep {

/// Safe as content and within quotes. What XML cannot hold becomes U+FFFD.
std::string escape_markup(std::string_view text);

}  // namespace epistep
