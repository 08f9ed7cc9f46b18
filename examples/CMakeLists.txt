add_executable(example_outbreak outbreak.cpp)
target_link_libraries(example_outbreak PRIVATE epistep::epistep)
add_test(NAME Example.Outbreak COMMAND example_outbreak)
set_tests_properties(Example.Outbreak PROPERTIES PASS_REGULAR_EXPRESSION "day 14: 25\\.3.*peak\\(I\\)")
