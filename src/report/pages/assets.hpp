// The files that every page holds. cmake/charts.cmake defines them.
#pragma once

#include <string_view>

namespace epistep::assets {

extern const std::string_view style;
extern const std::string_view script;
extern const std::string_view chart_js;  ///< With its licence. Empty in a build without it.

}  // namespace epistep::assets
