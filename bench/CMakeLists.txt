find_package(benchmark REQUIRED)

add_library(drmpc_bench_common OBJECT)
drmpc_add_folder(drmpc_bench_common engine benchmarks.cpp cpu_stages.cpp robots.cpp)
target_link_libraries(drmpc_bench_common PUBLIC drmpc_host drmpc_bench_simd benchmark::benchmark)
add_library(drmpc_bench_simd STATIC)
target_link_libraries(drmpc_bench_simd PUBLIC drmpc_kernels)
drmpc_add_simd_sources(drmpc_bench_simd engine/simd_stages.cpp)

add_executable(drmpc_latency latency.cpp)
target_link_libraries(drmpc_latency PRIVATE drmpc_library drmpc_options)

add_executable(drmpc_bench)
target_link_libraries(drmpc_bench PRIVATE drmpc_bench_common)
if(NOT TARGET drmpc_cuda_kernels)
  return()
endif()

target_compile_definitions(drmpc_bench_common PRIVATE DRMPC_BENCH_CUDA)
add_library(drmpc_bench_cuda OBJECT engine/cuda_stages.cpp)
target_link_libraries(drmpc_bench_cuda PUBLIC drmpc_host CUDA::toolkit)
set(kernel ${CMAKE_CURRENT_SOURCE_DIR}/engine/stage_kernel.cu)
target_sources(drmpc_bench PRIVATE ${kernel})
target_link_libraries(drmpc_bench PRIVATE drmpc_bench_cuda drmpc_cuda_host drmpc_cuda_kernels CUDA::cublas)
add_dependencies(drmpc_bench drmpc_cuda)

if(DRMPC_TESTS)
  drmpc_add_emulated_kernels(drmpc_bench_emulated_kernel ${kernel})
  add_executable(drmpc_bench_emulated)
  target_link_libraries(drmpc_bench_emulated PRIVATE drmpc_bench_common drmpc_bench_cuda
    drmpc_bench_emulated_kernel drmpc_cuda_host drmpc_emulated_kernels)
  set_target_properties(drmpc_bench_emulated PROPERTIES
    OUTPUT_NAME drmpc_bench RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/emulated)
endif()
