// Finds NVIDIA's libraries and tools when the system's search paths do not lead to them.
//
// It looks in the toolkits at CUDA_HOME, CUDA_PATH and CONDA_PREFIX, in the one whose nvcc is on
// the PATH, and at /usr/local/cuda* and /opt/cuda. For a library, it then looks in NVIDIA's wheels
// for the python3 on the PATH.
#pragma once

#include <filesystem>
#include <string>

namespace drmpc {

// Both functions throw RunError if they find nothing, with a message that lists the places tried.

/// A library such as libcublas.so.13, from a CUDA toolkit or from NVIDIA's Python wheels.
std::filesystem::path find_nvidia_library(const std::string& name);
/// A program such as ncu, from the PATH or from a CUDA toolkit.
std::filesystem::path find_nvidia_tool(const std::string& name);

}  // namespace drmpc
