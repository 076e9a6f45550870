// NVIDIA's run-time compiler. It is loaded only when needed, so a machine may lack it.
#pragma once

#include <string>

namespace drmpc::gpu {

struct KernelCode {
  std::string cubin;  ///< Empty if the GPU is newer than NVRTC.
  std::string ptx;
  std::string log;  ///< It has the registers, the shared memory and the spills.
};

// Both functions throw RunError if NVRTC cannot be loaded, or fails.

/// Such as "NVRTC 13.0".
std::string nvrtc_name();
/// Compiles a `kernel_source` for an architecture, such as 90 for sm_90.
KernelCode compile_kernel(const std::string& source, int architecture);

}  // namespace drmpc::gpu
