include(${PROJECT_SOURCE_DIR}/cmake/examples.cmake)

set(version_source ${CMAKE_CURRENT_BINARY_DIR}/version.cpp)
add_custom_target(drmpc_version BYPRODUCTS ${version_source}
  COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR} -DVERSION=${PROJECT_VERSION}
          -DOUTPUT=${version_source} -P ${PROJECT_SOURCE_DIR}/cmake/version.cmake
  COMMENT "Reading the commit" VERBATIM)

drmpc_embed_examples(${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)

add_library(drmpc_scenario STATIC ${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)
set(DRMPC_UNIT reading)
drmpc_add_folder(drmpc_scenario support child_process.cpp suggestion.cpp text_file.cpp)
drmpc_add_folder(drmpc_scenario csv
  cells.cpp dialect.cpp headings.cpp numbers.cpp rows.cpp shape.cpp suspects.cpp table.cpp)
drmpc_add_folder(drmpc_scenario formula
  affine.cpp batch.cpp compile.cpp conditions.cpp convexity.cpp enclosure.cpp functions.cpp graph.cpp
  interval.cpp parse.cpp)
drmpc_add_folder(drmpc_scenario document
  document.cpp examples.cpp field.cpp formula_field.cpp keys.cpp shorthand.cpp tables.cpp)
drmpc_add_folder(drmpc_scenario reading
  agents.cpp data_files.cpp named_cases.cpp read.cpp read_controller.cpp read_cost.cpp read_formulas.cpp
  read_geometry.cpp read_system.cpp real_scene.cpp scope.cpp stored_data.cpp sweep.cpp vary.cpp)
drmpc_add_folder(drmpc_scenario reading/world
  read_marginals.cpp read_motion.cpp read_plant.cpp read_process.cpp read_real.cpp read_shift.cpp
  read_uncertainty.cpp track_columns.cpp)
drmpc_add_folder(drmpc_scenario scenario binning.cpp scenario.cpp tracks.cpp uncertainty.cpp)
set(DRMPC_UNIT preparing)
drmpc_add_folder(drmpc_scenario model
  ambiguity_view.cpp constraint_view.cpp formula_view.cpp memory.cpp model_view.cpp scene_view.cpp
  zone_tree.cpp zones.cpp)
drmpc_add_folder(drmpc_scenario lower
  angles.cpp equilibrium.cpp goal.cpp integration.cpp local_lq.cpp lowering.cpp matrices.cpp
  offset_free.cpp scales.cpp terminal_cost.cpp timed_constraints.cpp units.cpp)
drmpc_add_folder(drmpc_scenario task compiled.cpp fleet.cpp lqr.cpp tube.cpp user_view.cpp)
drmpc_add_folder(drmpc_scenario layout
  cell_view.cpp condense.cpp mover_view.cpp plant_view.cpp policy_view.cpp
  prediction_view.cpp problem_view.cpp process_view.cpp real_distribution_view.cpp simulations.cpp world_view.cpp)
drmpc_add_folder(drmpc_scenario layout/draws drawn_parameters.cpp drawn_scene.cpp)
set(DRMPC_UNIT searching)
drmpc_add_folder(drmpc_scenario initial
  coasting.cpp feasibility_search.cpp guesses.cpp holding_position.cpp initial_trajectory.cpp nominal_run.cpp
  reach.cpp search.cpp tree_search.cpp violations.cpp)
drmpc_add_folder(drmpc_scenario cases
  assumptions.cpp cases.cpp compile.cpp compile_fleet.cpp fleet_search.cpp route.cpp variation.cpp
  warnings.cpp world_warnings.cpp)
unset(DRMPC_UNIT)
drmpc_add_folder(drmpc_scenario initial/whole newton.cpp restarts.cpp routes.cpp shooting.cpp)
target_link_libraries(drmpc_scenario
  PUBLIC drmpc_cpu drmpc_toml fmt::fmt Eigen3::Eigen Threads::Threads
  PRIVATE Boost::headers ${MD_LIBRARY})
target_include_directories(drmpc_scenario SYSTEM PRIVATE ${MD_INCLUDE_DIR})
# Eigen would size its blocks, and so order its sums, by the caches of the machine that it runs on.
target_compile_definitions(drmpc_scenario PUBLIC EIGEN_NO_CPUID)

add_library(drmpc_host STATIC ${version_source})
set(DRMPC_UNIT running)
drmpc_add_folder(drmpc_host analysis
  metrics.cpp records.cpp risk.cpp scenario_facts.cpp score.cpp sensitivity.cpp statistics.cpp
  summary.cpp warnings.cpp)
drmpc_add_folder(drmpc_host analysis/bounds betting.cpp bounded_mean.cpp)
drmpc_add_folder(drmpc_host analysis/verdicts changes.cpp quantities.cpp requirement.cpp verdicts.cpp)
drmpc_add_folder(drmpc_host backend
  choose_backend.cpp comparison.cpp cpu_backend.cpp cuda_loader.cpp drawing_runners.cpp pipeline.cpp
  policy_backend.cpp probes.cpp speed_trial.cpp)
drmpc_add_folder(drmpc_host controller
  controller_file.cpp learner.cpp negotiation.cpp online_agent.cpp online_controller.cpp saving.cpp
  sightings.cpp stopwatch.cpp updating.cpp)
drmpc_add_folder(drmpc_host cluster join.cpp leader.cpp worker.cpp)
drmpc_add_folder(drmpc_host storage
  chunks.cpp hdf5.cpp locked_file.cpp netcdf_file.cpp pending_file.cpp run_files.cpp seal.cpp)
drmpc_add_folder(drmpc_host results
  arrangement.cpp journal.cpp merge.cpp origin.cpp study_output.cpp
  study_reader.cpp study_writer.cpp)
drmpc_add_folder(drmpc_host results/stored stored_failures.cpp stored_logs.cpp)
drmpc_add_folder(drmpc_host study
  calibrate.cpp describe.cpp memory_limit.cpp needs.cpp replay.cpp run_to_file.cpp stall.cpp
  throughput.cpp verify.cpp)
set(DRMPC_UNIT estimating)
drmpc_add_folder(drmpc_host rare
  estimator.cpp events.cpp mixture.cpp random_space.cpp rare.cpp rare_verdicts.cpp regions.cpp
  scouting.cpp splitting.cpp trials.cpp)
unset(DRMPC_UNIT)
# This is all that the CUDA module needs of the library. Compiled separately, it brings no HDF5 with it.
target_sources(drmpc_host PRIVATE
  backend/kept_sequence.cpp modules/module_loader.cpp modules/nvidia_files.cpp results/packing.cpp)
add_dependencies(drmpc_host drmpc_version)
target_link_libraries(drmpc_host
  PUBLIC drmpc_scenario hdf5::hdf5 Threads::Threads
  PRIVATE Boost::headers cereal::cereal hdf5::hdf5_hl TBB::tbb zstd::libzstd_shared
          ${DEFLATE_LIBRARY} ${CMAKE_DL_LIBS})
# Or Boost would compute in long double, and probe it at start-up in a way that valgrind cannot run.
target_compile_definitions(drmpc_host PRIVATE BOOST_MATH_PROMOTE_DOUBLE_POLICY=false)
target_include_directories(drmpc_host SYSTEM PRIVATE ${DEFLATE_INCLUDE_DIR})
file(RELATIVE_PATH modules ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/drmpc)
target_compile_definitions(drmpc_host PRIVATE DRMPC_MODULES_FROM_PROGRAM="${modules}")

add_library(drmpc_library SHARED)
drmpc_add_folder(drmpc_library api controller.cpp drmpc.cpp)
target_sources(drmpc_library PUBLIC FILE_SET HEADERS BASE_DIRS api support/public
  FILES api/drmpc/controller.hpp api/drmpc/drmpc.hpp support/public/drmpc/errors.hpp
        support/public/drmpc/plan.hpp)
target_link_libraries(drmpc_library PRIVATE drmpc_host)
target_compile_features(drmpc_library INTERFACE cxx_std_17)
drmpc_hide_dependencies(drmpc_library)
set_target_properties(drmpc_library PROPERTIES OUTPUT_NAME drmpc EXPORT_NAME drmpc
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

add_library(drmpc_cli STATIC)
set(DRMPC_UNIT commands)
drmpc_add_folder(drmpc_cli text
  comparison_table.cpp one_screen.cpp record_text.cpp tables_text.cpp task_text.cpp text_table.cpp
  verdict_text.cpp)
drmpc_add_folder(drmpc_cli cli
  bench_command.cpp calibrate_command.cpp check_command.cpp example_command.cpp
  merge_command.cpp program.cpp qualify_command.cpp rare_command.cpp reference.cpp
  replay_command.cpp report_command.cpp run_command.cpp schema_command.cpp selftest_command.cpp
  summary_command.cpp verify_command.cpp)
drmpc_add_folder(drmpc_cli cli/terminal loading.cpp progress_bar.cpp signals.cpp)
unset(DRMPC_UNIT)
drmpc_add_folder(drmpc_cli qualify
  agreement.cpp children.cpp nvidia_tools.cpp qualification.cpp qualify.cpp speed.cpp
  step_runner.cpp)
target_link_libraries(drmpc_cli PUBLIC drmpc_host PRIVATE Boost::headers CLI11::CLI11 nlohmann_json::nlohmann_json)
add_executable(drmpc cli/main.cpp)
target_link_libraries(drmpc PRIVATE drmpc_cli)

# The time of a study is in the kernels and in writing. Optimising the rest harder only slows the build.
target_compile_options(drmpc_host PRIVATE $<$<CONFIG:Release>:-O2>)
foreach(target drmpc_scenario drmpc_library drmpc_cli)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

if(DRMPC_HAS_MPI)
  add_library(drmpc_mpi MODULE cluster/mpi_link.cpp)
  target_link_libraries(drmpc_mpi PRIVATE drmpc_host MPI::MPI_C)
  target_compile_definitions(drmpc_mpi PRIVATE OMPI_SKIP_MPICXX)
  list(APPEND modules_built drmpc_mpi)
endif()

if(DRMPC_HAS_CUDA)
  # The back end without its kernels, runtime and cuBLAS, which the tests replace.
  file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
    ${PROJECT_SOURCE_DIR}/kernels/*.hpp ${PROJECT_SOURCE_DIR}/kernels/*.cuh)
  list(TRANSFORM headers PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE header_files)
  set(embedder ${PROJECT_SOURCE_DIR}/cmake/embed_kernels.cmake)
  set(embedded ${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp)
  add_custom_command(OUTPUT ${embedded} DEPENDS ${header_files} ${embedder} VERBATIM
    COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR} "-DHEADERS=${headers}"
            -DOUTPUT=${embedded} -P ${embedder})
  add_library(drmpc_cuda_host OBJECT ${embedded})
  set(DRMPC_UNIT gpu)
  drmpc_add_folder(drmpc_cuda_host backend/cuda
    batch_layout.cpp compiled_kernel.cpp devices.cpp kernel_cache.cpp kernel_choice.cpp
    kernel_source.cpp module.cpp slot.cpp stream.cpp)
  unset(DRMPC_UNIT)
  drmpc_add_folder(drmpc_cuda_host backend/cuda nvrtc.cpp)
  target_link_libraries(drmpc_cuda_host PUBLIC drmpc_host CUDA::toolkit PRIVATE cereal::cereal)
  target_compile_options(drmpc_cuda_host PRIVATE $<$<CONFIG:Release>:-O2>)
  list(TRANSFORM CMAKE_CUDA_ARCHITECTURES REPLACE "([0-9]+).*" "sm_\\1" OUTPUT_VARIABLE families)
  list(JOIN families ", " families)
  target_compile_definitions(drmpc_cuda_host PRIVATE DRMPC_GPU_FAMILIES="${families}")
endif()
if(TARGET drmpc_cuda_kernels)
  add_library(drmpc_cuda MODULE)
  target_link_libraries(drmpc_cuda PRIVATE drmpc_cuda_host drmpc_cuda_kernels CUDA::cublas)
  target_link_options(drmpc_cuda PRIVATE LINKER:--no-undefined)
  if(SKBUILD)  # Where pip puts NVIDIA's wheels.
    set_target_properties(drmpc_cuda PROPERTIES INSTALL_RPATH "$ORIGIN/../nvidia/cu${CUDAToolkit_VERSION_MAJOR}/lib")
  endif()
  list(APPEND modules_built drmpc_cuda)
endif()
if(modules_built)
  add_dependencies(drmpc ${modules_built})
endif()
set(DRMPC_MODULES ${modules_built} PARENT_SCOPE)
