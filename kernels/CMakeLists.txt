add_library(drmpc_kernels INTERFACE)
target_link_libraries(drmpc_kernels INTERFACE drmpc_options)

set(instruction_sets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND instruction_sets avx2 avx512)
endif()
if(DRMPC_SIMD STREQUAL "present")
  file(STRINGS /proc/cpuinfo has_avx512 REGEX "^flags.* avx512dq" LIMIT_COUNT 1)
  if(has_avx512)
    list(REMOVE_ITEM instruction_sets avx2)
  else()
    list(REMOVE_ITEM instruction_sets avx512)
  endif()
  list(JOIN instruction_sets " and " names)
  message(NOTICE "Building only the ${names} CPU kernels. `make` builds for all CPUs.")
elseif(NOT DRMPC_SIMD STREQUAL "all")
  message(FATAL_ERROR "DRMPC_SIMD is \"${DRMPC_SIMD}\"; give all or present")
endif()
set(DRMPC_INSTRUCTION_SETS ${instruction_sets} CACHE INTERNAL "")

# Compiles `source` once for each instruction set, into `target`.
function(drmpc_add_simd_sources target source)
  set(portable 1)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64")  # Highway asks for this, though no kernel uses it.
    set(portable 2 -march=armv8-a+crypto)
  endif()
  set(avx2 4 -march=haswell -maes -mtune=skylake)
  set(avx512 8 -march=skylake-avx512 -maes -mprefer-vector-width=512)
  foreach(name IN LISTS DRMPC_INSTRUCTION_SETS)
    set(flags ${${name}})
    list(POP_FRONT flags lanes)
    add_library(${target}_${name} OBJECT ${source})
    target_link_libraries(${target}_${name} PRIVATE drmpc_kernels drmpc_hot hwy::hwy)
    target_compile_options(${target}_${name} PRIVATE ${flags})
    target_compile_definitions(${target}_${name} PRIVATE
      DRMPC_INSTRUCTION_SET=${name} DRMPC_INSTRUCTION_SET_NAME="${name}" DRMPC_LEAST_LANES=${lanes})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${target}_${name}>)
    string(TOUPPER DRMPC_HAS_${name} is_built)
    target_compile_definitions(${target} PUBLIC ${is_built})
  endforeach()
endfunction()

add_library(drmpc_cpu STATIC)
target_link_libraries(drmpc_cpu PUBLIC drmpc_kernels hwy::hwy)
drmpc_add_simd_sources(drmpc_cpu cpu/kernels.cpp)

set(DRMPC_CUDA_SOURCES
  ${CMAKE_CURRENT_SOURCE_DIR}/cuda/bookkeeping.cu
  ${CMAKE_CURRENT_SOURCE_DIR}/cuda/general.cu
  ${CMAKE_CURRENT_SOURCE_DIR}/cuda/linear.cu
  ${CMAKE_CURRENT_SOURCE_DIR}/cuda/new_states.cu CACHE INTERNAL "")
if(DRMPC_HAS_CUDA AND NOT DRMPC_SANITIZE)
  add_library(drmpc_cuda_kernels OBJECT ${DRMPC_CUDA_SOURCES})
  target_link_libraries(drmpc_cuda_kernels PUBLIC drmpc_kernels)
  target_compile_options(drmpc_cuda_kernels PRIVATE --threads=0)
endif()
