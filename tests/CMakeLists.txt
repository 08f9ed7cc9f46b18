find_package(GTest REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER test_sources EXCLUDE REGEX /tests/released/)
add_executable(epistep_tests ${test_sources})
add_dependencies(epistep_tests epistep_cli)
target_include_directories(epistep_tests PRIVATE . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(epistep_tests PRIVATE epistep fmt::fmt Boost::headers
                      nlohmann_json::nlohmann_json GTest::gtest_main)
target_compile_definitions(epistep_tests PRIVATE EPISTEP_PROGRAM="$<TARGET_FILE:epistep_cli>"
                           EPISTEP_SOURCE="${PROJECT_SOURCE_DIR}")
# Tests spend their time in the library, and compile three times faster unoptimised and in batches.
target_compile_options(epistep_tests PRIVATE -O0 -Wno-dangling-else)
set_target_properties(epistep_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)

# The reference solver takes millions of steps.
set_source_files_properties(integrate/rules/step.cpp integrate/rules/doses.cpp
                            integrate/rules/reference.cpp PROPERTIES
                            COMPILE_OPTIONS "-O2;-fno-sanitize=all" SKIP_UNITY_BUILD_INCLUSION ON)

if(NOT EPISTEP_SBML OR NOT EPISTEP_SBML_HEADERS)
  set(skips SKIP_REGULAR_EXPRESSION "SKIPPED|built without libSBML")
endif()

include(GoogleTest)
gtest_discover_tests(epistep_tests DISCOVERY_MODE PRE_TEST TEST_FILTER "-Coverage.*"
                     PROPERTIES TIMEOUT 900 ${skips})
# These take many fits each, which is slow under the sanitizers, so they start first.
gtest_discover_tests(epistep_tests DISCOVERY_MODE PRE_TEST TEST_FILTER "Coverage.*"
                     PROPERTIES TIMEOUT 2700 COST 1000)

# The narrower instruction sets, which this processor would otherwise never run.
foreach(set IN ITEMS avx2 baseline)
  add_test(NAME InstructionSet.${set} COMMAND epistep_tests --gtest_filter=Engines.*:Sweep.*:Samplers.*:SameRuns.*)
  set_tests_properties(InstructionSet.${set} PROPERTIES ENVIRONMENT EPISTEP_SIMD=${set})
endforeach()

# A program for each release, which uses all of its public names and nothing else of the project.
file(GLOB released_programs CONFIGURE_DEPENDS released/*.cpp)
foreach(source IN LISTS released_programs)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE epistep::epistep)
  target_compile_options(${name} PRIVATE -O0)
  add_test(NAME Released.${name} COMMAND ${name})
endforeach()
