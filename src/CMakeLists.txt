set(library_folders support fields table graph engine engine/arrays stats stats/distributions
                    model model/language
                    dynamics schemes schemes/switching
                    sensitivity compile integrate integrate/fixed integrate/adaptive
                    integrate/stochastic
                    experiments analysis workbench inference inference/adjoint
                    inference/optimize inference/mcmc inference/filter inference/scoring
                    report report/charts report/pages)
list(TRANSFORM library_folders APPEND /*.cpp)
file(GLOB library_sources CONFIGURE_DEPENDS ${library_folders})
add_library(epistep STATIC ${library_sources}
            engine/interpreter/interpreter.cpp engine/interpreter/instruction_set.cpp
            engine/interpreter/row_code.cpp engine/assembler/assembler.cpp
            engine/assembler/elements.cpp)
add_library(epistep::epistep ALIAS epistep)
target_compile_features(epistep PUBLIC cxx_std_20)
target_include_directories(epistep PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> PRIVATE .)
target_link_libraries(epistep PRIVATE fmt::fmt TBB::tbb ${EPISTEP_SLEEF} ${EPISTEP_MINIZIP}
                      ${EPISTEP_PUGIXML} ZLIB::ZLIB Threads::Threads ${CMAKE_DL_LIBS}
                      $<BUILD_INTERFACE:Boost::headers> $<BUILD_INTERFACE:Eigen3::Eigen>)
if(EPISTEP_ICONV)
  target_link_libraries(epistep PRIVATE ${EPISTEP_ICONV})
endif()

# In a unity build, each folder is one file with those within it.
set_target_properties(epistep PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS library_sources)
  cmake_path(RELATIVE_PATH source OUTPUT_VARIABLE folder)
  string(REGEX REPLACE "/.*" "" folder ${folder})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

if(EPISTEP_SANITIZE)
  # It is nearly all Eigen, which is a hundred times slower unoptimised and instrumented.
  set_source_files_properties(dynamics/linear_algebra.cpp dynamics/sparse_algebra.cpp PROPERTIES
    COMPILE_OPTIONS "-O1;-fno-sanitize=all" SKIP_UNITY_BUILD_INCLUSION ON)
endif()

# The interpreter's loops are compiled for each instruction set, and chosen at run time.
function(add_instruction_set name)
  add_library(lane_loops_${name} OBJECT engine/interpreter/lane_loops.cpp
              engine/interpreter/array_loops.cpp engine/interpreter/samplers.cpp
              engine/interpreter/table_samplers.cpp)
  set_target_properties(lane_loops_${name} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(lane_loops_${name} PRIVATE .)
  target_include_directories(lane_loops_${name} SYSTEM PRIVATE ${EPISTEP_HIGHWAY})
  target_compile_definitions(lane_loops_${name} PRIVATE EPISTEP_SET=${name}
                             EPISTEP_SET_NAME="${name}")
  target_compile_options(lane_loops_${name} PRIVATE -O2 ${ARGN})
  target_sources(epistep PRIVATE $<TARGET_OBJECTS:lane_loops_${name}>)
endfunction()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # Highway 1.0 asks for this with NEON. None of those instructions is used.
  set(baseline -march=armv8-a+crypto)
endif()
add_instruction_set(baseline ${baseline})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx2 -mavx2 -mfma -mbmi -mbmi2 -mf16c -maes -mpclmul)
  target_sources(epistep PRIVATE engine/assembler/x86.cpp)
  target_include_directories(epistep SYSTEM PRIVATE ${EPISTEP_XBYAK})
  add_instruction_set(avx2 ${avx2})
  add_instruction_set(avx512 ${avx2} -mavx512f -mavx512cd -mavx512dq -mavx512vl -mavx512bw)
endif()

include(${PROJECT_SOURCE_DIR}/cmake/embed_models.cmake)
include(${PROJECT_SOURCE_DIR}/cmake/charts.cmake)
include(${PROJECT_SOURCE_DIR}/cmake/jit.cmake)
include(${PROJECT_SOURCE_DIR}/cmake/sbml.cmake)

# Apart from `main`, as the Python package holds the commands too.
file(GLOB command_sources CONFIGURE_DEPENDS cli/*.cpp)
list(FILTER command_sources EXCLUDE REGEX /executable.cpp$)
add_library(epistep_commands STATIC ${command_sources})
set_target_properties(epistep_commands PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(epistep_commands PUBLIC .)
target_link_libraries(epistep_commands PRIVATE epistep fmt::fmt CLI11::CLI11
                      nlohmann_json::nlohmann_json)

add_executable(epistep_cli cli/executable.cpp)
set_target_properties(epistep_cli PROPERTIES OUTPUT_NAME epistep)
target_link_libraries(epistep_cli PRIVATE epistep_commands)
