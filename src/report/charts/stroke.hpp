// How a series looks, in a figure and on a page.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "epistep/figure.hpp"

namespace epistep {

constexpr auto dash_patterns = std::to_array<std::string_view>({"none", "7 3", "2 2.5", "9 3 2 3"});
/// After so many series, their looks repeat.
constexpr std::size_t distinct_strokes = Series::colours * dash_patterns.size();

struct Stroke {
  std::string_view colour;
  std::string_view dashes;  ///< As SVG's stroke-dasharray.
};

inline Stroke stroke_of(const Series& series, std::size_t place_in_panel) {
  // Okabe and Ito's colours, which stay distinct with any colour blindness, without their yellow.
  constexpr std::array<std::string_view, Series::colours> palette(
      {"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666"});
  const int colour = series.colour.value_or(static_cast<int>(place_in_panel));
  const auto place = static_cast<std::size_t>(std::max(colour, 0));
  const std::size_t round =
      place / palette.size() + (series.style == Series::Style::Dashed ? 1 : 0);
  return {colour < 0 ? "#000000" : palette[place % palette.size()],
          dash_patterns[round % dash_patterns.size()]};
}

}  // namespace epistep
