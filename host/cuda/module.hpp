// What the CUDA module exports. It is a separate library because loading cuBLAS is slow, and
// impossible without the toolkit; host/study/cuda_loader.cpp loads it on demand.
#pragma once

#include <memory>
#include <vector>

#include "host/study/backend.hpp"

namespace drmpc {

struct CudaModule {
  /// These two stay first: they tell a program whether it may rely on the rest.
  const char* version;
  const char* commit;
  /// Throws RunError, with the reason, if there is no usable device.
  int (*device_count)();
  std::unique_ptr<Backend> (*make_backend)(const std::vector<int>& devices);
};

}  // namespace drmpc

extern "C" __attribute__((visibility("default"))) const drmpc::CudaModule* drmpc_cuda_module();
