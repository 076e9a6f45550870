cmake_minimum_required(VERSION 3.25)
# FindHDF5 needs C among the languages.
project(drmpc VERSION 0.2.0 LANGUAGES C CXX)

option(DRMPC_TESTS "Build the tests" OFF)
option(DRMPC_CUDA "Build the CUDA back end if the toolkit is found" ON)
option(DRMPC_MPI "Build the MPI module if Open MPI is found" ON)
option(DRMPC_UNITY "Compile each folder of host/ as one file, which is much quicker" ON)
option(DRMPC_WERROR "Treat warnings as errors" OFF)
set(DRMPC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/cuda.cmake)

add_subdirectory(kernels)
add_subdirectory(host)
if(DRMPC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
