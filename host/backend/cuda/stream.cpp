#include "host/backend/cuda/stream.hpp"

#include <algorithm>

namespace drmpc::gpu {

Memory device_memory(std::size_t bytes) {
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(bytes, 1)), "cudaMalloc");
  return {static_cast<std::byte*>(memory), [](std::byte* owned) { released(cudaFree(owned)); }};
}

Memory pinned_memory(std::size_t bytes) {
  void* memory = nullptr;
  check(cudaMallocHost(&memory, bytes), "cudaMallocHost");
  return {static_cast<std::byte*>(memory), [](std::byte* owned) { released(cudaFreeHost(owned)); }};
}

Stream::Stream(int device) : device_(device) {
  select();
  // Without this, every wait would spin a core, including Thrust's.
  check(cudaSetDeviceFlags(cudaDeviceScheduleBlockingSync), "cudaSetDeviceFlags");
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  stream_ = {stream, [](cudaStream_t owned) { released(cudaStreamDestroy(owned)); }};
  cublasHandle_t blas = nullptr;
  check(cublasCreate(&blas), "cublasCreate");
  blas_ = {blas, [](cublasHandle_t owned) { released(cublasDestroy(owned)); }};
  check(cublasSetStream(blas, stream), "cublasSetStream");
}

void Stream::select() const { check(cudaSetDevice(device_), "cudaSetDevice"); }

void Stream::wait() const { check(cudaStreamSynchronize(get()), "cudaStreamSynchronize"); }

void Stream::upload(const void* from, std::size_t bytes, void* to) const {
  if (bytes == 0) return;
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, get()), "cudaMemcpyAsync");
}

void Stream::download(const void* from, std::size_t bytes, void* to) const {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, get()), "cudaMemcpyAsync");
}

void Stream::clear(void* memory, std::size_t bytes) const {
  if (bytes > 0) check(cudaMemsetAsync(memory, 0, bytes, get()), "cudaMemsetAsync");
}

void Stream::multiply(int rows, int columns, int inner, DeviceMatrix left, DeviceMatrix right,
                      double* product) const {
  if (rows == 0 || columns == 0 || inner == 0) {
    clear(product, sizeof(double) * rows * columns);
    return;
  }
  const double one = 1;
  const double zero = 0;
  check(cublasDgemm(blas_.get(), CUBLAS_OP_N, CUBLAS_OP_N, rows, columns, inner, &one, left.data,
                    left.leading, right.data, right.leading, &zero, product, rows),
        "cublasDgemm");
}

}  // namespace drmpc::gpu
