include(${PROJECT_SOURCE_DIR}/cmake/examples.cmake)

set(version_source ${CMAKE_CURRENT_BINARY_DIR}/version.cpp)
add_custom_target(drmpc_version BYPRODUCTS ${version_source}
  COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR} -DVERSION=${PROJECT_VERSION}
          -DOUTPUT=${version_source} -P ${PROJECT_SOURCE_DIR}/cmake/version.cmake
  COMMENT "Reading the commit" VERBATIM)

add_library(drmpc_host STATIC
  ${version_source}
  results/hdf5.cpp
  results/netcdf_file.cpp
  results/pending_file.cpp
  results/statistics.cpp
  results/study_reader.cpp
  results/study_writer.cpp
  results/summary.cpp
  scenario/cases.cpp
  scenario/condense.cpp
  scenario/document.cpp
  scenario/field.cpp
  scenario/memory.cpp
  scenario/model_view.cpp
  scenario/read.cpp
  scenario/read_geometry.cpp
  scenario/read_initial.cpp
  scenario/read_system.cpp
  scenario/read_uncertainty.cpp
  study/cpu_backend.cpp
  study/kept_sequence.cpp
  study/study.cpp)
add_dependencies(drmpc_host drmpc_version)
target_link_libraries(drmpc_host
  PUBLIC drmpc_cpu drmpc_toml fmt::fmt hdf5::hdf5 Eigen3::Eigen
  PRIVATE Boost::headers hdf5::hdf5_hl TBB::tbb)
# Eigen would size its blocks, and so order its sums, by the caches of the machine that it runs on.
target_compile_definitions(drmpc_host PUBLIC EIGEN_NO_CPUID)

drmpc_embed_examples(${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)
add_executable(drmpc
  ${CMAKE_CURRENT_BINARY_DIR}/examples.cpp
  cli/check_command.cpp
  cli/example_command.cpp
  cli/main.cpp
  cli/progress_bar.cpp
  cli/run_command.cpp
  cli/summary_text.cpp)
target_link_libraries(drmpc PRIVATE drmpc_host CLI11::CLI11 nlohmann_json::nlohmann_json Threads::Threads)
