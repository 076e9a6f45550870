// Every call to the CUDA runtime and to cuBLAS goes through one of these.
#pragma once

#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <fmt/format.h>

#include "host/support/errors.hpp"

namespace drmpc::gpu {

/// The only failure that a smaller batch can avoid.
class OutOfMemory : public RunError {
 public:
  using RunError::RunError;
};

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  const std::string message =
      fmt::format("{} failed: {} ({})", call, cudaGetErrorString(status), cudaGetErrorName(status));
  if (status == cudaErrorLaunchTimeout) {
    throw RunError(message +
                   ". One plan outlasted the watchdog of this GPU's display; use another GPU, or "
                   "--backend cpu");
  }
  if (status != cudaErrorMemoryAllocation) throw RunError(message);
  // The runtime remembers the error, and Thrust would find it after its next launch.
  static_cast<void>(cudaGetLastError());
  throw OutOfMemory(message);
}

inline void check(cublasStatus_t status, const char* call) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  const std::string message = fmt::format("{} failed: {}", call, cublasGetStatusString(status));
  if (status == CUBLAS_STATUS_ALLOC_FAILED) throw OutOfMemory(message);
  throw RunError(message);
}

/// For a release in a destructor, which cannot throw. A release fails only once the device has, and
/// that failure is reported by the call that meets it.
template <class Status>
void released(Status /*status*/) {}

}  // namespace drmpc::gpu
