// A figure as the charts of a page.
#pragma once

#include <string>

#include "epistep/figure.hpp"

namespace epistep {

/// What a page draws of one figure.
constexpr std::size_t most_panels = 12;

/// The data for the page's script, a drawing that stands where no script runs, and a remark on what
/// was left out to keep the page small.
std::string chart_html(const Figure& figure);

}  // namespace epistep
