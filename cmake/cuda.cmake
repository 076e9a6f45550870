# Enables CUDA if there is a toolkit, and leaves DRMPC_HAS_CUDA saying whether there was.
set(DRMPC_HAS_CUDA OFF)
if(DRMPC_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(NOT DRMPC_CUDA OR NOT CMAKE_CUDA_COMPILER)
  message(STATUS "Building without CUDA")
  return()
endif()

find_package(CUDAToolkit 12.0 QUIET)
if(NOT TARGET CUDA::cublas)
  message(NOTICE "Building without CUDA: it needs version 12.0 or later of the toolkit, with cuBLAS")
  return()
endif()

# Code for one architecture also runs on the later ones of its family, as sm_80's does on sm_86 and
# sm_89. The newest comes with PTX too, for GPUs that are newer still.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(architectures 75-real 80-real 90-real 100-real 110-real 120)
  if(CUDAToolkit_VERSION VERSION_LESS 12.8)
    set(architectures 75-real 80-real 90)
  elseif(CUDAToolkit_VERSION VERSION_LESS 13.0)
    list(REMOVE_ITEM architectures 110-real)
  endif()
  set(CMAKE_CUDA_ARCHITECTURES ${architectures} CACHE STRING "The GPUs to build for")
endif()
enable_language(CUDA)
# CMake 3.25 does not know that nvcc has C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
set(DRMPC_HAS_CUDA ON)
