// SBML in, the model language out. Loading and `convert` share this text, so they cannot differ.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace epistep::sbml {

struct Conversion {
  std::string text;
  std::vector<std::string> notes;  ///< What is renamed or assumed, and which guarantees are lost.
};

/// No statement of the model language starts as XML does.
bool is_xml(std::string_view text);

/// From UTF-8. `file` stands in messages. Throws InputError.
Conversion convert(std::string_view xml, const std::string& file);

}  // namespace epistep::sbml
