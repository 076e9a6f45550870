#pragma once

#include "host/backend/cuda_module.hpp"

namespace drmpc {

/// Whether the machine has NVIDIA's driver. Without a driver, the check takes almost no time.
bool has_cuda_driver();

/// The name of the driver's library, which ends in its version, as in libcuda.so.580.65.06. Empty
/// if there is none.
std::string cuda_driver_file();

/// Loads the CUDA module from beside the program, and cuBLAS from wherever the machine has it.
/// Throws RunError, saying what is missing.
const CudaModule& load_cuda_module();

}  // namespace drmpc
