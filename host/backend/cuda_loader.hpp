#pragma once

#include "host/backend/cuda_module.hpp"

namespace drmpc {

/// Whether the machine has NVIDIA's driver. Without one this costs next to nothing.
bool has_cuda_driver();

/// Loads the CUDA module from beside the program. Throws RunError, saying what is missing.
const CudaModule& load_cuda_module();

}  // namespace drmpc
