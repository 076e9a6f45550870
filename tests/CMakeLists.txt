find_package(GTest REQUIRED)
find_library(GLPK_LIBRARY glpk REQUIRED)
include(GoogleTest)
# The tests' own copies of the kernels assert their preconditions, as all of a sanitized build does.
add_compile_options(-UNDEBUG)

add_library(drmpc_probes STATIC support/probes.cpp)
target_link_libraries(drmpc_probes PUBLIC drmpc_host)
drmpc_add_simd_sources(drmpc_probes support/simd_probes.cpp)

add_executable(drmpc_tests)
drmpc_add_folder(drmpc_tests host
  formula_test.cpp hdf5_test.cpp pending_file_test.cpp running_test.cpp statistics_test.cpp)
drmpc_add_folder(drmpc_tests kernels
  fallback_test.cpp lmpc_test.cpp qp_test.cpp random_test.cpp risk_test.cpp scene_test.cpp)
drmpc_add_folder(drmpc_tests planner
  avoidance_test.cpp proof_test.cpp sqp_test.cpp terminal_test.cpp tracking_test.cpp)
target_compile_definitions(drmpc_tests PRIVATE DRMPC_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_compile_options(drmpc_tests PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(drmpc_tests PRIVATE drmpc_probes GTest::gtest_main ${GLPK_LIBRARY})
gtest_discover_tests(drmpc_tests DISCOVERY_MODE PRE_TEST)

if(NOT DRMPC_SANITIZE)  # A sanitizer has an operator new of its own.
  add_executable(drmpc_controller_tests host/controller_test.cpp)
  target_link_libraries(drmpc_controller_tests PRIVATE drmpc_library drmpc_options GTest::gtest_main)
  target_compile_definitions(drmpc_controller_tests PRIVATE DRMPC_DATA="${PROJECT_SOURCE_DIR}/data")
  gtest_discover_tests(drmpc_controller_tests DISCOVERY_MODE PRE_TEST)
endif()

if(DRMPC_HAS_CUDA)
  add_subdirectory(emulator)
  add_subdirectory(cuda)
  add_subdirectory(ptx)
endif()

add_subdirectory(fuzz)
