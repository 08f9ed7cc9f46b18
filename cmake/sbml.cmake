# Adds the SBML import to the library, or its stand-in. libSBML is loaded when the first SBML file
# is read, so that other commands do not pay for it.
file(GLOB sbml_sources CONFIGURE_DEPENDS model/sbml/*.cpp)
list(FILTER sbml_sources EXCLUDE REGEX /absent.cpp$)
if(NOT EPISTEP_SBML OR NOT EPISTEP_SBML_HEADERS)
  message(STATUS "Building without SBML; it needs libSBML")
  target_sources(epistep PRIVATE model/sbml/absent.cpp)
  return()
endif()

target_sources(epistep PRIVATE ${sbml_sources})
target_include_directories(epistep SYSTEM PRIVATE ${EPISTEP_SBML_HEADERS})
# The name under which the loader finds it, such as libsbml.so.5.
file(REAL_PATH ${EPISTEP_SBML} sbml_file)
cmake_path(GET sbml_file FILENAME sbml_file)
string(REGEX REPLACE "(\\.so\\.[0-9]+).*" "\\1" sbml_file ${sbml_file})

# libSBML's headers put names such as Model and Reaction in the global namespace, so the files that
# include them are compiled on their own.
set(sbml_fronts model/sbml/library.cpp model/sbml/mathml.cpp model/sbml/reader.cpp)
set_source_files_properties(${sbml_sources} PROPERTIES UNITY_GROUP sbml)
set_source_files_properties(${sbml_fronts} PROPERTIES
  UNITY_GROUP sbml_fronts COMPILE_DEFINITIONS EPISTEP_SBML_LIBRARY="${sbml_file}")
