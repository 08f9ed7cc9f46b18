find_package(nanobind 3 CONFIG REQUIRED)

file(GLOB core_sources CONFIGURE_DEPENDS core/*.cpp)
# One wheel then serves Python 3.12 and all after it.
nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS ${core_sources})
# nanobind optimises for size, but this file has loops over millions of cells.
set_source_files_properties(core/tables.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>
                            SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(_core PRIVATE .)
target_link_libraries(_core PRIVATE epistep epistep_commands fmt::fmt)
target_link_options(_core PRIVATE ${module_link_options})
# So that clang-tidy leaves nanobind's own sources alone.
if(TARGET nanobind-static)
  set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()

set(package ${CMAKE_CURRENT_BINARY_DIR}/epistep)
file(MAKE_DIRECTORY ${package})
add_executable(write_keywords keywords.cpp)
target_include_directories(write_keywords PRIVATE ${PROJECT_SOURCE_DIR}/include
                           ${PROJECT_SOURCE_DIR}/src)
add_custom_command(OUTPUT ${package}/_keywords.py COMMAND write_keywords ${package}/_keywords.py
                   DEPENDS write_keywords)
add_custom_target(python_keywords DEPENDS ${package}/_keywords.py)
add_dependencies(_core python_keywords)

if(SKBUILD)
  install(FILES ${package}/_keywords.py DESTINATION epistep)
  install(TARGETS _core DESTINATION epistep)
  install(FILES ${third_party_licences} DESTINATION ${SKBUILD_METADATA_DIR}/licenses)
  return()
endif()

# The package as the tests import it: the module, and links to the sources.
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(GLOB package_files CONFIGURE_DEPENDS epistep/*.py epistep/*.pyi epistep/py.typed)
foreach(path IN LISTS package_files)
  cmake_path(GET path FILENAME name)
  file(CREATE_LINK ${path} ${package}/${name} SYMBOLIC)
endforeach()
