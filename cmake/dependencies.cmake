# scripts/packages.txt names the Debian package of each.
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C HL)
find_package(hwy REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(TBB 2021 REQUIRED)
find_package(Threads REQUIRED)

find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
add_library(Random123 INTERFACE IMPORTED)
target_include_directories(Random123 INTERFACE ${RANDOM123_INCLUDE_DIR})

# toml++ is built here from its headers, because only then does it print the shortest exact decimals.
find_path(TOML_INCLUDE_DIR toml++/toml.h REQUIRED)
file(CONFIGURE OUTPUT toml.cpp CONTENT "#define TOML_IMPLEMENTATION\n#include <toml++/toml.h>\n")
add_library(drmpc_toml STATIC ${PROJECT_BINARY_DIR}/toml.cpp)
target_include_directories(drmpc_toml SYSTEM PUBLIC ${TOML_INCLUDE_DIR})
target_compile_definitions(drmpc_toml PUBLIC TOML_HEADER_ONLY=0 TOML_FLOAT_CHARCONV=1)
