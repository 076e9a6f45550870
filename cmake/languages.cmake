# Enables C++, and C for FindHDF5. A machine with no compiler will lack the libraries too, and CMake
# cannot look for them without a compiler, so the error lists all the packages at once.
find_program(any_compiler NAMES c++ g++ clang++ icpx nvc++ CC NO_CACHE)
if(NOT any_compiler AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  file(STRINGS ${PROJECT_SOURCE_DIR}/scripts/packages.txt packages REGEX "^build ")
  list(TRANSFORM packages REPLACE "^build " "")
  if(DRMPC_PYTHON)
    list(APPEND packages python3-dev)
  endif()
  list(JOIN packages " " packages)
  message(FATAL_ERROR "drmpc needs a C++ compiler and some libraries. On Debian or Ubuntu, run:\n"
                      "  sudo apt-get install ${packages}\n")
endif()
enable_language(C CXX)
