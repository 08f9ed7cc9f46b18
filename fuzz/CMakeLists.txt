# Each target starts from its seeds, and from the project's own files of its kind.
set(model_seeds ${PROJECT_SOURCE_DIR}/models ${PROJECT_SOURCE_DIR}/tests/cases)
set(table_seeds ${PROJECT_SOURCE_DIR}/tests/cases/tables)
set(sbml_seeds ${PROJECT_SOURCE_DIR}/tests/cases/sbml)
set(model_sources exercise.cpp)
set(table_sources xml_mutator.cpp)
set(sbml_sources exercise.cpp xml_mutator.cpp)
set(EPISTEP_FUZZ_SECONDS 600 CACHE STRING "How long the target 'fuzz' searches with each fuzzer")

add_custom_target(fuzz)
foreach(name IN ITEMS model table sbml)
  add_executable(fuzz_${name} ${name}.cpp ${${name}_sources})
  set_target_properties(fuzz_${name} PROPERTIES UNITY_BUILD OFF)
  target_link_libraries(fuzz_${name} PRIVATE epistep ${EPISTEP_PUGIXML} ${EPISTEP_MINIZIP})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)

  # A fuzzer adds what it finds to its first folder.
  set(corpus ${CMAKE_CURRENT_BINARY_DIR}/${name})
  set(arguments -max_len=16384 -timeout=60 -dict=${CMAKE_CURRENT_SOURCE_DIR}/words.dict
                -artifact_prefix=${corpus}- ${corpus} ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name}
                ${${name}_seeds})
  file(MAKE_DIRECTORY ${corpus})
  add_custom_command(TARGET fuzz POST_BUILD USES_TERMINAL
    COMMAND fuzz_${name} -max_total_time=${EPISTEP_FUZZ_SECONDS} ${arguments})
  add_dependencies(fuzz fuzz_${name})

  # The quick run starts from the seeds alone, so that it does the same each time.
  list(TRANSFORM arguments REPLACE "^${corpus}$" ${corpus}-quick)
  add_test(NAME Fuzz.${name} COMMAND sh -c [[rm -rf "$0" && mkdir "$0" && exec "$@"]] ${corpus}-quick
           $<TARGET_FILE:fuzz_${name}> -seed=1 -runs=1500 ${arguments})
endforeach()
