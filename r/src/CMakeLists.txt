# The module of the R package. It is built with the library, by the library's compiler.
find_program(EPISTEP_RSCRIPT Rscript REQUIRED)
execute_process(COMMAND ${EPISTEP_RSCRIPT} -e
                        "cat(R.home('include'), system.file('include', package = 'cpp11'), sep = ';')"
                OUTPUT_VARIABLE r_headers COMMAND_ERROR_IS_FATAL ANY)
if(NOT r_headers MATCHES "cpp11")
  message(FATAL_ERROR "The R package needs cpp11. In R: install.packages(\"cpp11\")")
endif()

file(GLOB module_sources CONFIGURE_DEPENDS *.cpp)
add_library(epistep_r MODULE EXCLUDE_FROM_ALL ${module_sources})
set_target_properties(epistep_r PROPERTIES OUTPUT_NAME epistep PREFIX "" UNITY_BUILD ON
                      UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(epistep_r PRIVATE ${PROJECT_SOURCE_DIR}/src)
# Last, as cpp11 has a copy of fmt that would hide the library's.
list(TRANSFORM r_headers PREPEND -idirafter)
target_compile_options(epistep_r PRIVATE ${r_headers})
# It only converts values, and so compiles sooner.
target_compile_options(epistep_r PRIVATE -Og)
target_link_libraries(epistep_r PRIVATE epistep fmt::fmt)
target_link_options(epistep_r PRIVATE ${module_link_options} LINKER:--strip-debug)
