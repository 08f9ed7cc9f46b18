// SBML in, the model language out. Loading and `convert` share this text, so they cannot differ.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace epistep::sbml {

/// Each species that a reaction changes, and by how much.
using Stoichiometry = std::vector<std::pair<std::string, double>>;

struct Conversion {
  std::string text;
  std::vector<std::string> notes;  ///< What is renamed or assumed, and which guarantees are lost.
  std::vector<Stoichiometry> reactions;  ///< With `counts`: for each flow of the text.
};

/// No statement of the model language starts as XML does.
inline bool is_xml(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  return first != std::string_view::npos && text[first] == '<';
}

/// The path of a libSBML to try before the system's. The Python package sets it as it is imported.
inline std::string preferred_library;

/// From UTF-8. `file` stands in messages. With `counts` it is for stochastic runs. Throws
/// InputError.
Conversion convert(std::string_view xml, const std::string& file, bool counts = false);

}  // namespace epistep::sbml
