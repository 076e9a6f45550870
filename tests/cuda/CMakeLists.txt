# ThreadSanitizer, below, needs a copy of the kernels of its own.
if(NOT DRMPC_SANITIZE)
  set(own_copy ${DRMPC_CUDA_SOURCES})
endif()
drmpc_add_emulated_kernels(drmpc_cuda_test_kernels ${own_copy}
  ${CMAKE_CURRENT_SOURCE_DIR}/emulator_test.cu ${CMAKE_CURRENT_SOURCE_DIR}/probes_test.cu)
target_link_libraries(drmpc_cuda_test_kernels PUBLIC drmpc_probes GTest::gtest_main)
add_executable(drmpc_cuda_tests backend_test.cpp)
target_link_libraries(drmpc_cuda_tests PRIVATE drmpc_cuda_test_kernels drmpc_cuda_host)
target_compile_definitions(drmpc_cuda_tests PRIVATE DRMPC_DATA="${PROJECT_SOURCE_DIR}/data")

# Unless the whole build has another sanitizer, these tests run under ThreadSanitizer. Only the
# kernels are instrumented: the emulator must not be, and Debian's oneTBB gives false races.
if(DRMPC_SANITIZE)
  target_link_libraries(drmpc_cuda_tests PRIVATE drmpc_emulated_kernels)
else()
  target_compile_options(drmpc_cuda_test_kernels PRIVATE -fsanitize=thread -O1 -g1)
  target_link_options(drmpc_cuda_tests PRIVATE -fsanitize=thread)
  # GCC 12's ThreadSanitizer cannot start where addresses are randomised as widely as Linux now does.
  execute_process(COMMAND setarch -R true RESULT_VARIABLE refused OUTPUT_QUIET ERROR_QUIET)
  if(NOT refused)
    set_target_properties(drmpc_cuda_tests PROPERTIES CROSSCOMPILING_EMULATOR "setarch;-R")
  endif()
endif()
gtest_discover_tests(drmpc_cuda_tests DISCOVERY_MODE PRE_TEST)
