# How everything is compiled and linked.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# The sources of a folder are compiled as one file, which takes a third of the time.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()

# The graph decides what is fused, so that results do not depend on the compiler.
add_compile_options(-ffp-contract=off -fno-math-errno -ffunction-sections)
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports these in its own std::string and std::optional (bugs 105329 and 80635).
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
  if(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
    # GCC 14 reports this in its own std::vector.
    add_compile_options(-Wno-array-bounds)
  endif()
  # This is only a note that GCC before 4.6 passed wide vectors in another way.
  add_compile_options(-Wno-psabi)
  if(CMAKE_UNITY_BUILD)
    # It takes each source for a header, in which a type of an anonymous namespace is a fault.
    add_compile_options(-Wno-subobject-linkage)
  endif()
else()
  # Clang reports this in libstdc++ 12's own std::stable_sort.
  add_compile_options(-Wno-deprecated-declarations)
endif()
if(EPISTEP_WERROR)
  add_compile_options(-Werror)
endif()
add_link_options(LINKER:--as-needed LINKER:--gc-sections)

if(EPISTEP_SANITIZE)
  add_compile_options(-fsanitize=${EPISTEP_SANITIZE} -fno-sanitize-recover=all -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${EPISTEP_SANITIZE})
endif()

if(EPISTEP_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link -Wno-unused-command-line-argument
                      -fsanitize-coverage-allowlist=${PROJECT_SOURCE_DIR}/fuzz/covered.txt)
endif()

find_program(EPISTEP_LLD ld.lld PATHS /usr/lib/llvm-19/bin)
if(EPISTEP_LLD AND NOT CMAKE_CROSSCOMPILING)
  # It links LLVM's archives in a tenth of the time.
  cmake_path(GET EPISTEP_LLD PARENT_PATH lld_folder)
  add_link_options(-B${lld_folder} -fuse-ld=lld)
endif()

# For a module of Python or R. Nothing but its entry point is visible, so another LLVM in the
# process, as in Numba, is safe. Its host may have loaded a C++ run time older than the compiler's.
set(module_link_options LINKER:--exclude-libs,ALL
                        $<$<BOOL:${EPISTEP_OWN_RUNTIME}>:-static-libstdc++>)
