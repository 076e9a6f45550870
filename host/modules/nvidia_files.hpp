// Finds NVIDIA's libraries and tools where the system's search paths do not lead to them.
#pragma once

#include <filesystem>
#include <string>

namespace drmpc {

// Both throw RunError if there is none, and its message says where they looked.

/// A library such as libcublas.so.13, from a CUDA toolkit or from NVIDIA's Python wheels.
std::filesystem::path find_nvidia_library(const std::string& name);
/// A program such as ncu, from the PATH or from a CUDA toolkit.
std::filesystem::path find_nvidia_tool(const std::string& name);

}  // namespace drmpc
