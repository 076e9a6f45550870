add_library(drmpc_ptx_machine STATIC)
drmpc_add_folder(drmpc_ptx_machine . arithmetic.cpp decoder.cpp machine.cpp parse.cpp warp.cpp)
target_link_libraries(drmpc_ptx_machine PUBLIC drmpc_options PRIVATE drmpc_hot Boost::headers)
target_compile_options(drmpc_ptx_machine PRIVATE $<$<CONFIG:Release>:-O2>)

add_executable(drmpc_ptx_tests machine_test.cpp)
target_link_libraries(drmpc_ptx_tests PRIVATE drmpc_ptx_machine GTest::gtest_main)
target_compile_options(drmpc_ptx_tests PRIVATE $<$<CONFIG:Release>:-O0>)
gtest_discover_tests(drmpc_ptx_tests DISCOVERY_MODE PRE_TEST)
if(DRMPC_SANITIZE)
  return()
endif()

# What nvcc makes of the kernels, and ptxas's report on it, which tests/program/test_ptx.py reads.
set(nvcc ${CMAKE_CUDA_COMPILER})
if(DRMPC_PTX_NVCC)  # Another toolkit's, for this run of CMake alone.
  set(nvcc ${DRMPC_PTX_NVCC})
endif()
unset(DRMPC_PTX_NVCC CACHE)
set(folder ${PROJECT_BINARY_DIR}/ptx)
file(MAKE_DIRECTORY ${folder})
set(made "")
foreach(source IN LISTS DRMPC_CUDA_SOURCES)
  cmake_path(GET source STEM name)
  set(ptx ${folder}/${name}.ptx)
  add_custom_command(OUTPUT ${ptx} DEPENDS ${source} DEPFILE ${ptx}.d VERBATIM
    COMMAND ${nvcc} -std=c++20 -O3 -DNDEBUG -fmad=false -lineinfo -arch=sm_80 -ptx
            -I${PROJECT_SOURCE_DIR}
            -MD -MT ${ptx} -MF ${ptx}.d ${source} -o ${ptx})
  list(APPEND made ${ptx})
endforeach()
foreach(architecture 80 90)
  set(report ${folder}/sm_${architecture}.txt)
  add_custom_command(OUTPUT ${report} DEPENDS ${folder}/linear.ptx VERBATIM
    COMMAND ${nvcc} -fmad=false -arch=sm_${architecture} -cubin -Xptxas -v
            ${folder}/linear.ptx -o ${report}.cubin 2> ${report})
  list(APPEND made ${report})
endforeach()
add_custom_target(drmpc_ptx_files DEPENDS ${made})

add_executable(drmpc_ptx main.cpp)
target_link_libraries(drmpc_ptx PRIVATE drmpc_cuda_host drmpc_emulated_kernels CLI11::CLI11 cereal::cereal)
target_compile_definitions(drmpc_ptx PRIVATE DRMPC_PTX="${folder}")
target_compile_options(drmpc_ptx PRIVATE $<$<CONFIG:Release>:-O1>)
# The emulator finds a kernel's name among the program's symbols.
set_target_properties(drmpc_ptx PROPERTIES ENABLE_EXPORTS ON)
add_dependencies(drmpc_ptx drmpc_ptx_files)
