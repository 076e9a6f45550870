find_package(Boost REQUIRED COMPONENTS context)
find_path(THRUST_INCLUDE_DIR thrust/version.h REQUIRED NO_DEFAULT_PATH
  PATHS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl)
set(emulated_folder ${PROJECT_BINARY_DIR}/emulated)

# It takes the driver's name, so that the unchanged program finds a driver.
add_library(drmpc_emulator SHARED cublas.cpp libraries.cpp memory.cpp real_code.cpp runtime.cpp stand_in.cpp threads.cpp)
target_link_libraries(drmpc_emulator PUBLIC drmpc_options CUDA::toolkit PRIVATE drmpc_hot drmpc_ptx_machine Boost::context ${CMAKE_DL_LIBS})
target_link_options(drmpc_emulator INTERFACE LINKER:--no-as-needed)
set_target_properties(drmpc_emulator PROPERTIES OUTPUT_NAME cuda SOVERSION 1
  CXX_VISIBILITY_PRESET default LIBRARY_OUTPUT_DIRECTORY ${emulated_folder})

# Compiles .cu files for the emulator, as the object library `target`.
function(drmpc_add_emulated_kernels target)
  set(wrappers "")
  foreach(source IN LISTS ARGN)
    cmake_path(GET source STEM name)
    file(STRINGS ${source} uses_thrust REGEX "include <thrust/")
    set(prelude "#include \"tests/emulator/device.hpp\"\n")
    if(uses_thrust)
      string(APPEND prelude "#include \"tests/emulator/thrust.hpp\"\n")
    endif()
    set(wrapper ${CMAKE_CURRENT_BINARY_DIR}/${target}/${name}.cu.cpp)
    file(CONFIGURE OUTPUT ${wrapper}
      CONTENT "${prelude}#include \"${source}\"  // NOLINT(bugprone-suspicious-include)\n")
    list(APPEND wrappers ${wrapper})
  endforeach()
  add_library(${target} OBJECT ${wrappers})
  target_link_libraries(${target} PUBLIC drmpc_kernels drmpc_emulator PRIVATE drmpc_hot)
  target_include_directories(${target} SYSTEM PRIVATE ${THRUST_INCLUDE_DIR})
  target_compile_definitions(${target} PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
endfunction()

drmpc_add_emulated_kernels(drmpc_emulated_kernels ${DRMPC_CUDA_SOURCES})
add_library(drmpc_emulated_cuda MODULE)
target_link_libraries(drmpc_emulated_cuda PRIVATE drmpc_cuda_host drmpc_emulated_kernels)
set_target_properties(drmpc_emulated_cuda PROPERTIES
  OUTPUT_NAME drmpc_cuda LIBRARY_OUTPUT_DIRECTORY ${emulated_folder})

add_executable(drmpc_emulated ${PROJECT_SOURCE_DIR}/host/cli/main.cpp)
target_link_libraries(drmpc_emulated PRIVATE drmpc_cli drmpc_emulator)
set_target_properties(drmpc_emulated PROPERTIES
  OUTPUT_NAME drmpc RUNTIME_OUTPUT_DIRECTORY ${emulated_folder})
add_dependencies(drmpc_emulated drmpc_emulated_cuda)
if(TARGET drmpc_mpi)
  add_dependencies(drmpc_emulated drmpc_mpi)
  file(MAKE_DIRECTORY ${emulated_folder})
  file(CREATE_LINK ../libdrmpc_mpi.so ${emulated_folder}/libdrmpc_mpi.so SYMBOLIC)
endif()
