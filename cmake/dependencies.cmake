# Finds what the library and the program need, and names all that is missing in one message.
set(missing_names "")
set(missing_packages "")
function(require found name debian_package)
  if(NOT ${found})
    set(missing_names ${missing_names} "${name}" PARENT_SCOPE)
    set(missing_packages ${missing_packages} ${debian_package} PARENT_SCOPE)
  endif()
endfunction()

find_package(fmt 9 QUIET)
require(fmt_FOUND "fmt 9" libfmt-dev)
find_package(TBB QUIET)
require(TBB_FOUND oneTBB libtbb-dev)
# By its headers, which are all that is used, and which conda-forge has without files for CMake.
find_path(EPISTEP_BOOST boost/random/sobol.hpp)
require(EPISTEP_BOOST "Boost 1.74" libboost-dev)
add_library(Boost::headers INTERFACE IMPORTED)
target_include_directories(Boost::headers INTERFACE ${EPISTEP_BOOST})
find_package(Eigen3 3.4 QUIET NO_MODULE)
if(NOT Eigen3_FOUND)
  find_package(Eigen3 5 QUIET NO_MODULE)
endif()
require(Eigen3_FOUND "Eigen 3.4" libeigen3-dev)
find_package(Threads REQUIRED)
find_package(ZLIB QUIET)
require(ZLIB_FOUND zlib zlib1g-dev)
find_package(CLI11 2 QUIET)
require(CLI11_FOUND "CLI11 2" libcli11-dev)
find_package(nlohmann_json 3 QUIET)
require(nlohmann_json_FOUND nlohmann/json nlohmann-json3-dev)

# Static, as each shared library adds to the start of every command.
find_library(EPISTEP_MINIZIP NAMES libminizip.a minizip)
require(EPISTEP_MINIZIP minizip libminizip-dev)
find_library(EPISTEP_PUGIXML NAMES libpugixml.a pugixml)
require(EPISTEP_PUGIXML pugixml libpugixml-dev)
# The C library has iconv, but GNU libiconv's header hides it, and needs its own library.
find_library(EPISTEP_ICONV iconv)
find_library(EPISTEP_SLEEF sleef)
require(EPISTEP_SLEEF SLEEF libsleef-dev)
find_path(EPISTEP_HIGHWAY hwy/highway.h)
require(EPISTEP_HIGHWAY Highway libhwy-dev)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  find_path(EPISTEP_XBYAK xbyak/xbyak.h)
  require(EPISTEP_XBYAK Xbyak libxbyak-dev)
endif()

# epistep can do without these.
find_path(EPISTEP_SBML_HEADERS sbml/SBMLTypes.h)
find_library(EPISTEP_SBML sbml)
find_file(EPISTEP_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js
          NO_CMAKE_FIND_ROOT_PATH DOC "Chart.js 3, as one minified script")

function(is_known_llvm result program)
  execute_process(COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} ${program} --version
                  OUTPUT_VARIABLE version ERROR_QUIET)
  if(NOT version MATCHES "^(18|19|20|21|22)\\.")
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

set(remedy "")
if(EPISTEP_JIT)
  find_program(EPISTEP_LLVM_CONFIG NAMES_PER_DIR VALIDATOR is_known_llvm
               NAMES llvm-config-19 llvm-config-22 llvm-config-21 llvm-config-20 llvm-config-18
                     llvm-config)
  # pip hides what a build says, so nobody would learn that the JIT was left out.
  if(SKBUILD AND NOT EPISTEP_LLVM_CONFIG)
    require(EPISTEP_LLVM_CONFIG "LLVM (18 to 22)" llvm-19-dev)
    set(remedy "To do without LLVM, and have slower sweeps, give pip:\n"
               "  --config-settings cmake.define.EPISTEP_JIT=OFF\n")
  endif()
  if(SKBUILD OR EPISTEP_LLVM_CONFIG)
    find_library(EPISTEP_ZSTD zstd)
    require(EPISTEP_ZSTD zstd libzstd-dev)
  endif()
endif()

if(EPISTEP_PYTHON)
  find_package(Python 3.11 QUIET COMPONENTS Interpreter Development.Module
               OPTIONAL_COMPONENTS ${SKBUILD_SABI_COMPONENT})
  require(Python_FOUND "the headers of Python 3.11 or later" python3-dev)
endif()

if(missing_packages)
  list(JOIN missing_names ", " missing_names)
  list(JOIN missing_packages " " missing_packages)
  message(FATAL_ERROR "epistep cannot be built without: ${missing_names}.\n"
                      "On Debian 12:\n  sudo apt-get install ${missing_packages}\n"
                      "Elsewhere, environment.yml gives them from conda-forge.\n" ${remedy})
endif()
