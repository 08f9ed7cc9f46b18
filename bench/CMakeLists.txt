find_path(EPISTEP_CVODE cvode/cvode.h REQUIRED)
find_library(EPISTEP_CVODE_LIBRARY sundials_cvode REQUIRED)

file(GLOB bench_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER bench_sources EXCLUDE REGEX /school_filter_loop.cpp$)
add_executable(epistep_bench ${bench_sources})
target_link_libraries(epistep_bench PRIVATE epistep fmt::fmt Boost::headers ${EPISTEP_CVODE_LIBRARY})
target_compile_definitions(epistep_bench PRIVATE EPISTEP_SOURCE="${PROJECT_SOURCE_DIR}")
set_target_properties(epistep_bench PROPERTIES UNITY_BUILD OFF)
# The peers get all that this processor and the compiler offer. The library is the ordinary build.
target_compile_options(epistep_bench PRIVATE -O3 -march=native -ffp-contract=fast)

add_executable(school_filter_loop school_filter_loop.cpp)
target_compile_options(school_filter_loop PRIVATE -O3 -march=native -ffp-contract=fast)
