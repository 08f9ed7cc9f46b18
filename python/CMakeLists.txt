find_package(nanobind 3 CONFIG REQUIRED)

file(GLOB core_sources CONFIGURE_DEPENDS core/*.cpp)
# One wheel then serves Python 3.12 and all after it.
nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS ${core_sources})
target_include_directories(_core PRIVATE .)
target_link_libraries(_core PRIVATE epistep epistep_commands fmt::fmt)
# Nothing but its entry point is visible, so another LLVM in the process, as in Numba, is safe.
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
# So that clang-tidy leaves nanobind's own sources alone.
if(TARGET nanobind-static)
  set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()

if(SKBUILD)
  install(TARGETS _core DESTINATION epistep)
  install(FILES ${third_party_licences} DESTINATION ${SKBUILD_METADATA_DIR}/licenses)
  return()
endif()

# The package as the tests import it: the module, and links to the sources.
set(package ${CMAKE_CURRENT_BINARY_DIR}/epistep)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB package_files CONFIGURE_DEPENDS epistep/*.py epistep/*.pyi epistep/py.typed)
foreach(path IN LISTS package_files)
  cmake_path(GET path FILENAME name)
  file(CREATE_LINK ${path} ${package}/${name} SYMBOLIC)
endforeach()
