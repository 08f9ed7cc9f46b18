# Puts the text of models/*.epi into the library, as `builtin_models()`.
file(GLOB model_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*.epi)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${model_files})
set(model_entries "")
foreach(path IN LISTS model_files)
  cmake_path(GET path STEM name)
  file(READ ${path} text)
  string(APPEND model_entries "{\"${name}\", R\"epi(${text})epi\"},\n")
endforeach()
file(CONFIGURE OUTPUT builtin_models.cpp @ONLY CONTENT [[
#include "epistep/model.hpp"

// NOLINTNEXTLINE(readability-function-size): it is all text.
const std::vector<epistep::BuiltinModel>& epistep::builtin_models() {
  static const std::vector<BuiltinModel> models{@model_entries@};
  return models;
}
]])
target_sources(epistep PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/builtin_models.cpp)
