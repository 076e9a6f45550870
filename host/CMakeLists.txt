include(${PROJECT_SOURCE_DIR}/cmake/examples.cmake)

set(version_source ${CMAKE_CURRENT_BINARY_DIR}/version.cpp)
add_custom_target(drmpc_version BYPRODUCTS ${version_source}
  COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR} -DVERSION=${PROJECT_VERSION}
          -DOUTPUT=${version_source} -P ${PROJECT_SOURCE_DIR}/cmake/version.cmake
  COMMENT "Reading the commit" VERBATIM)

add_library(drmpc_host STATIC
  ${version_source}
  formula/graph.cpp
  formula/parse.cpp
  results/hdf5.cpp
  results/netcdf_file.cpp
  results/pending_file.cpp
  results/statistics.cpp
  results/study_reader.cpp
  results/study_writer.cpp
  results/summary.cpp
  scenario/assumptions.cpp
  scenario/cases.cpp
  scenario/condense.cpp
  scenario/document.cpp
  scenario/field.cpp
  scenario/find_initial.cpp
  scenario/formula_view.cpp
  scenario/memory.cpp
  scenario/model_view.cpp
  scenario/read.cpp
  scenario/read_formulas.cpp
  scenario/read_geometry.cpp
  scenario/read_initial.cpp
  scenario/read_system.cpp
  scenario/read_uncertainty.cpp
  scenario/scene_view.cpp
  study/choose_backend.cpp
  study/comparison.cpp
  study/cpu_backend.cpp
  study/cuda_loader.cpp
  study/kept_sequence.cpp
  study/study.cpp
  suggestion.cpp)
add_dependencies(drmpc_host drmpc_version)
target_link_libraries(drmpc_host
  PUBLIC drmpc_cpu drmpc_toml fmt::fmt hdf5::hdf5 Eigen3::Eigen
  PRIVATE Boost::headers hdf5::hdf5_hl TBB::tbb ${CMAKE_DL_LIBS})
# Eigen would size its blocks, and so order its sums, by the caches of the machine that it runs on.
target_compile_definitions(drmpc_host PUBLIC EIGEN_NO_CPUID)

drmpc_embed_examples(${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)
add_library(drmpc_cli OBJECT
  ${CMAKE_CURRENT_BINARY_DIR}/examples.cpp
  cli/check_command.cpp
  cli/example_command.cpp
  cli/main.cpp
  cli/progress_bar.cpp
  cli/run_command.cpp
  cli/selftest_command.cpp
  cli/summary_text.cpp)
target_link_libraries(drmpc_cli
  PUBLIC drmpc_host Threads::Threads
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
add_executable(drmpc)
target_link_libraries(drmpc PRIVATE drmpc_cli)

if(DRMPC_HAS_CUDA)
  # The back end without its kernels, runtime and cuBLAS, which the tests replace.
  add_library(drmpc_cuda_host OBJECT cuda/batch_layout.cpp cuda/module.cpp cuda/slot.cpp cuda/stream.cpp)
  target_link_libraries(drmpc_cuda_host PUBLIC drmpc_host CUDA::toolkit)
endif()
if(TARGET drmpc_cuda_kernels)
  add_library(drmpc_cuda MODULE)
  target_link_libraries(drmpc_cuda PRIVATE drmpc_cuda_host drmpc_cuda_kernels CUDA::cublas)
  target_link_options(drmpc_cuda PRIVATE LINKER:--no-undefined)
  add_dependencies(drmpc drmpc_cuda)
endif()
