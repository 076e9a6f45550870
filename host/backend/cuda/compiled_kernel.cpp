#include "host/backend/cuda/compiled_kernel.hpp"

#include <algorithm>

#include "host/backend/cuda/checked.hpp"

namespace drmpc::gpu {

#if CUDART_VERSION >= 12'080
CompiledKernel::CompiledKernel(const KernelCode& code, int block_warps, const Device& device)
    : joined_(block_warps / kWarpsPerBlock) {
  // A driver may load lazily, so its refusal can come from any of these calls.
  const auto load = [&](const std::string& image) {
    cudaLibrary_t library = nullptr;
    cudaError_t status =
        cudaLibraryLoadData(&library, image.data(), nullptr, nullptr, 0, nullptr, nullptr, 0);
    cudaKernel_t kernel = nullptr;
    if (status == cudaSuccess) {
      library_ = {library, [](cudaLibrary_t loaded) { released(cudaLibraryUnload(loaded)); }};
      status = cudaLibraryGetKernel(&kernel, library, "compiled_kernel");
    }
    kernel_ = kernel;
    if (status == cudaSuccess)
      status = cudaOccupancyMaxActiveBlocksPerMultiprocessor(&resident_blocks_, kernel_,
                                                             joined_ * kBlockThreads, 0);
    static_cast<void>(cudaGetLastError());
    return status;
  };
  if (code.cubin.empty() || load(code.cubin) != cudaSuccess)
    check(load(code.ptx), "loading the compiled kernel");
  resident_blocks_ = device.multiprocessors * std::max(resident_blocks_, 1) * joined_;
}
#else
CompiledKernel::CompiledKernel(const KernelCode& /*code*/, int /*block_warps*/,
                               const Device& /*device*/) {
  throw RunError("drmpc was built with a toolkit older than CUDA 12.8");
}
#endif

cudaError_t CompiledKernel::launch(Phase phase, Simulation simulation, ResidentBatch batch,
                                   int iteration, cudaStream_t stream) const {
  void* arguments[]{&simulation, &batch, &iteration, &phase};
  return cudaLaunchKernel(kernel_, dim3((batch.blocks + joined_ - 1) / joined_),
                          dim3(joined_ * kBlockThreads), static_cast<void**>(arguments), 0, stream);
}

}  // namespace drmpc::gpu
