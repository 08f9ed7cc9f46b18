// Users' text inside SVG, HTML, JSON and a shell's command.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

/// Safe as content and within quotes. What XML cannot hold becomes U+FFFD.
std::string escape_markup(std::string_view text);

/// With its quotes, and safe within a script element.
std::string json_string(std::string_view text);

/// Of at most that many characters, the last of which is an ellipsis if any were cut.
std::string shortened(std::string_view text, std::size_t most);

/// "a, b, and 5 more"
std::string listing(std::vector<std::string> items, std::size_t most);

/// An expression with a dot for times and a true minus. Labels stay as they are.
std::string typeset(std::string_view expression);

/// The words as one line that a shell splits into the same words.
std::string shell_command(const std::vector<std::string>& words);

}  // namespace epistep
