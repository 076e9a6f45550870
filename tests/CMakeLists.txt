find_package(GTest REQUIRED)
find_library(GLPK_LIBRARY glpk REQUIRED)
include(GoogleTest)

add_library(drmpc_probes STATIC support/probes.cpp)
target_link_libraries(drmpc_probes PUBLIC drmpc_host)
drmpc_add_simd_sources(drmpc_probes support/simd_probes.cpp)

add_executable(drmpc_tests
  host/formula_test.cpp
  host/pending_file_test.cpp
  host/statistics_test.cpp
  kernels/random_test.cpp
  kernels/risk_test.cpp
  kernels/scene_test.cpp)
target_link_libraries(drmpc_tests PRIVATE drmpc_probes GTest::gtest_main ${GLPK_LIBRARY})
gtest_discover_tests(drmpc_tests DISCOVERY_MODE PRE_TEST)

if(DRMPC_HAS_CUDA)
  add_subdirectory(emulator)
  add_subdirectory(cuda)
endif()

add_subdirectory(fuzz)
