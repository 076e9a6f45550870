// What the CUDA module exports. It is a separate library because loading cuBLAS is slow, and
// impossible without the toolkit; cuda_loader.cpp loads it on demand.
#pragma once

#include <memory>
#include <vector>

#include "host/backend/backend.hpp"
#include "host/support/version.hpp"

namespace drmpc {

struct CudaModule {
  ModuleBuild build;
  /// Throws RunError, with the reason, if there is no usable device.
  int (*device_count)();
  std::unique_ptr<Backend> (*make_backend)(const std::vector<int>& devices);
};

}  // namespace drmpc

extern "C" __attribute__((visibility("default"))) const void* drmpc_cuda_module();
