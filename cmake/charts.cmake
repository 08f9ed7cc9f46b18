# Puts the script and style of report pages into the library, with Chart.js and its licence.
# Without Chart.js, pages show each chart as the drawing that they also hold for print.
function(read_asset result)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
  set(all "")
  foreach(path IN LISTS ARGN)
    file(READ ${path} text)
    if(text MATCHES "</[sS][cC][rR][iI][pP][tT]|<!--")
      message(FATAL_ERROR "${path} cannot stand within a page: it has '${CMAKE_MATCH_0}'")
    endif()
    string(APPEND all "${text}")
  endforeach()
  set(${result} "${all}" PARENT_SCOPE)
endfunction()
set(page_folder ${PROJECT_SOURCE_DIR}/src/report/pages/assets)
read_asset(page_style ${page_folder}/page.css)
read_asset(page_script ${page_folder}/axes.js ${page_folder}/readout.js ${page_folder}/charts.js)
read_asset(mit_licence ${PROJECT_SOURCE_DIR}/LICENSE)

if(EPISTEP_CHART_JS)
  read_asset(chart_js ${EPISTEP_CHART_JS})
  # A browser's tools would ask for the source map.
  string(REGEX REPLACE "//# sourceMappingURL=[^\n]*" "" chart_js "${chart_js}")
  # The script names its authors, but only refers to the MIT terms, which are also this project's.
  string(REGEX MATCH "Permission is hereby granted.*SOFTWARE\\." terms "${mit_licence}")
  if(NOT terms)
    message(FATAL_ERROR "LICENSE no longer holds the MIT terms that Chart.js needs in each page")
  endif()
  set(notice "Chart.js and @kurkle/color, whose copyright notices follow, are under the MIT License")
  set(chart_js "/*!\n${notice}:\n\n${terms}\n*/\n${chart_js}")
else()
  message(STATUS "Building without Chart.js 3; the charts of pages will not be interactive")
endif()

file(CONFIGURE OUTPUT page_assets.cpp @ONLY CONTENT [[
#include "epistep/version.hpp"
#include "report/pages/assets.hpp"

using namespace std::string_view_literals;

std::string_view epistep::version() { return "@PROJECT_VERSION@"; }

constinit const std::string_view epistep::assets::style = R"asset(@page_style@)asset"sv;
constinit const std::string_view epistep::assets::script = R"asset(@page_script@)asset"sv;
constinit const std::string_view epistep::assets::chart_js = R"asset(@chart_js@)asset"sv;
]])
target_sources(epistep PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_assets.cpp)
