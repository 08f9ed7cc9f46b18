// Model text, and messages that point into it.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "epistep/error.hpp"

namespace epistep {

/// A range of bytes in the text.
struct Place {
  std::size_t begin = 0;
  std::size_t end = 0;
};

struct Source {
  std::string name;  ///< A file, or the option that the text came with.
  std::string text;
  std::filesystem::path folder{};  ///< Where the paths in it start.
  bool is_converted = false;       ///< From SBML, so its lines are not those of the file.
  std::string scenario{};          ///< Whose lines hold; none for the baseline.
  /// In a back-test: the series from tables end at this origin, but for those that are known.
  std::optional<double> origin{};
  std::vector<std::string> known_series{};

  std::string_view at(Place place) const {
    return std::string_view(text).substr(place.begin, place.end - place.begin);
  }
  std::size_t line(Place place) const;

  /// "file:line:column: message", the source line, and the remedy under the place.
  std::string describe(Place place, std::string_view message, std::string_view remedy) const;

  [[noreturn]] void fail(Place place, std::string_view message, std::string_view remedy) const {
    throw InputError(describe(place, message, remedy));
  }
};

/// The text at a place, on one line and without comments.
std::string written_text(const Source& source, Place place);

}  // namespace epistep
