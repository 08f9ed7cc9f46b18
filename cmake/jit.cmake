# Adds the LLVM engine to the library, or its stand-in. LLVM is linked statically, with its symbols
# hidden: that starts faster, and cannot clash with another LLVM in the same process.
if(NOT EPISTEP_JIT OR NOT EPISTEP_LLVM_CONFIG)
  message(STATUS "Building without the JIT; it needs LLVM 18 to 22")
  target_sources(epistep PRIVATE engine/jit/absent.cpp)
  return()
endif()

function(llvm_config result)
  execute_process(COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} ${EPISTEP_LLVM_CONFIG}
                          --link-static ${ARGN}
                  OUTPUT_VARIABLE output COMMAND_ERROR_IS_FATAL ANY)
  separate_arguments(output UNIX_COMMAND "${output}")
  set(${result} ${output} PARENT_SCOPE)
endfunction()
llvm_config(llvm_headers --includedir)
llvm_config(llvm_archives --libfiles orcjit nativecodegen)

set(jit_sources engine/jit/codegen.cpp engine/jit/inline_maths.cpp engine/jit/jit.cpp)
target_sources(epistep PRIVATE ${jit_sources})
set_source_files_properties(${jit_sources} PROPERTIES
  COMPILE_OPTIONS "-isystem;${llvm_headers};-fno-sanitize=all")
target_link_libraries(epistep PRIVATE ${llvm_archives} ZLIB::ZLIB ${EPISTEP_ZSTD} rt)
# By name, as the sanitizers' own archives must stay visible.
list(TRANSFORM llvm_archives REPLACE ".*/" "" OUTPUT_VARIABLE llvm_names)
list(JOIN llvm_names ":" llvm_names)
target_link_options(epistep INTERFACE LINKER:--exclude-libs,${llvm_names})
