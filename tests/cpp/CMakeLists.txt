add_executable(core_tests main.cpp test_cash.cpp test_network.cpp test_random.cpp test_reliability.cpp
                          test_reserves.cpp test_runtime.cpp
                          test_shocks.cpp)
target_link_libraries(core_tests PRIVATE engine)
add_test(NAME core COMMAND core_tests)
set_target_properties(core_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_executable(random_bytes EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/bench/random_bytes.cpp)
target_link_libraries(random_bytes PRIVATE engine)
