#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "epistep/table.hpp"

namespace epistep {

/// A value that is not finite, or not positive on a logarithmic axis, leaves a gap.
struct Series {
  enum class Style : std::uint8_t {
    Line,
    Dashed,
    Points,
    LineAndPoints,
    Band,
    Faint,  ///< One line of many alike.
    Bars,   ///< Each goes across from 0 to `x`, and up from `y` to `upper`.
    /// A heat map. `x` and `y` are the edges of its cells, and `upper` their values, row by row.
    Cells,
  };

  /// The number of colours in the palette. Further series repeat them with dashes.
  static constexpr int colours = 7;

  std::string name;  ///< For the legend, which leaves out an empty one.
  std::vector<double> x;
  std::vector<double> y;
  Style style = Style::Line;
  std::vector<double> upper{};  ///< A band goes from `y` to here.
  /// Its place in the palette, where -1 is black. By default, its place in the panel.
  std::optional<int> colour{};
};

struct Axis {
  std::string label{};
  bool log = false;
  /// Limits, in place of those of the data.
  std::optional<double> low{};
  std::optional<double> high{};
  /// With one, the values are times, which are shown as dates.
  std::optional<Calendar> calendar{};
  std::vector<std::string> categories{};  ///< With any, they stand for the values 0, 1 and so on.
};

struct Panel {
  std::string title{};
  Axis x{};
  Axis y{};
  std::vector<Series> series{};
};

struct Figure {
  std::vector<Panel> panels;
  std::size_t columns = 1;  ///< Panels are one above the other, or small and so many to a row.

  std::string svg() const;
};

}  // namespace epistep
