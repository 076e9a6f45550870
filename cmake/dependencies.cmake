# Each library is named with its Debian package, so that one message can list all that are missing.
set(drmpc_missing "")
macro(drmpc_find package found)
  find_package(${ARGN} QUIET)
  if(NOT ${found})
    list(APPEND drmpc_missing ${package})
  endif()
endmacro()
macro(drmpc_find_header package variable header)
  find_path(${variable} ${header})
  if(NOT ${variable})
    list(APPEND drmpc_missing ${package})
  endif()
endmacro()

drmpc_find(libboost-dev Boost_FOUND Boost 1.74)
drmpc_find(libcereal-dev cereal_FOUND cereal 1.3)
drmpc_find(libcli11-dev CLI11_FOUND CLI11 2.1)
drmpc_find_header(libdeflate-dev DEFLATE_INCLUDE_DIR libdeflate.h)
drmpc_find_header(libmd-dev MD_INCLUDE_DIR sha256.h)
drmpc_find(libeigen3-dev Eigen3_FOUND Eigen3 3.4 NO_MODULE)
drmpc_find(libfmt-dev fmt_FOUND fmt 9)
if(DRMPC_KIT)  # Debian's shared HDF5 reads from S3, and would bring curl and twenty more libraries.
  set(HDF5_USE_STATIC_LIBRARIES ON)
endif()
drmpc_find(libhdf5-dev HDF5_FOUND HDF5 1.10.7 COMPONENTS C HL)
drmpc_find(libhwy-dev hwy_FOUND hwy)
drmpc_find(libtbb-dev TBB_FOUND TBB 2021)
drmpc_find_header(libtomlplusplus-dev TOML_INCLUDE_DIR toml++/toml.h)
drmpc_find(libzstd-dev zstd_FOUND zstd 1.4)
drmpc_find(nlohmann-json3-dev nlohmann_json_FOUND nlohmann_json 3.9)
if(DRMPC_PYTHON)
  drmpc_find(python3-dev Python_FOUND Python 3.11 COMPONENTS Interpreter Development.Module)
endif()
if(drmpc_missing)
  list(JOIN drmpc_missing " " packages)
  message(FATAL_ERROR "drmpc needs libraries that were not found. On Debian or Ubuntu, run:\n"
                      "  sudo apt-get install ${packages}\n")
endif()
find_library(DEFLATE_LIBRARY deflate REQUIRED)
find_library(MD_LIBRARY md REQUIRED)
find_package(Threads REQUIRED)

# FindMPI defines its targets even when it fails, so their existence shows nothing.
set(DRMPC_HAS_MPI OFF)
if(DRMPC_MPI)
  find_package(MPI QUIET COMPONENTS C)
  if(MPI_FOUND)
    set(DRMPC_HAS_MPI ON)
  else()
    message(NOTICE "Building without MPI: it needs Open MPI (libopenmpi-dev).")
    # What a failed search leaves in the cache would stop a later one from trying.
    get_cmake_property(cached CACHE_VARIABLES)
    list(FILTER cached INCLUDE REGEX "^MPI_C_")
    foreach(name IN LISTS cached)
      if(NOT ${name})
        unset(${name} CACHE)
      endif()
    endforeach()
  endif()
endif()

# toml++ is built here from its headers, because only then does it print the shortest exact decimals.
# Its parser asserts things that bad input makes false, just before it reports that input. With
# NDEBUG those become assumptions, so they are turned off another way.
file(CONFIGURE OUTPUT toml.cpp CONTENT [[
#undef NDEBUG
#define TOML_ASSERT(condition) static_assert(true)
#define TOML_IMPLEMENTATION
#include <toml++/toml.h>
]])
add_library(drmpc_toml STATIC ${PROJECT_BINARY_DIR}/toml.cpp)
target_include_directories(drmpc_toml SYSTEM PUBLIC ${TOML_INCLUDE_DIR})
target_compile_definitions(drmpc_toml PUBLIC TOML_HEADER_ONLY=0 TOML_FLOAT_CHARCONV=1)
target_compile_options(drmpc_toml PRIVATE $<$<CONFIG:Release>:-O1>)
