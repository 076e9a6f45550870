// A device's resources, with ownership.
#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>

#include "host/backend/cuda/checked.hpp"

namespace drmpc::gpu {

using Memory = std::unique_ptr<std::byte, void (*)(std::byte*)>;

/// On the calling thread's current device.
Memory device_memory(std::size_t bytes);
/// Host memory that a device copies to while it computes.
Memory pinned_memory(std::size_t bytes);
inline Memory no_memory() { return {nullptr, nullptr}; }

/// A column-major matrix in device memory.
struct DeviceMatrix {
  const double* data;
  int leading;  ///< The stride from one column to the next.
};

/// A queue of work on one device. It has its own cuBLAS handle, without which cuBLAS does not
/// guarantee the same bits from run to run. One thread uses it at a time.
class Stream {
 public:
  explicit Stream(int device);

  int device() const { return device_; }
  cudaStream_t get() const { return stream_.get(); }
  /// Makes its device the calling thread's current one, as all other members need.
  void select() const;
  void wait() const;

  /// `from` must stay as it is until `wait`.
  void upload(const void* from, std::size_t bytes, void* to) const;
  /// `to` holds the data only after `wait`.
  void download(const void* from, std::size_t bytes, void* to) const;
  void clear(void* memory, std::size_t bytes) const;
  /// product = left * right, of `rows` by `columns` with no gap between columns.
  void multiply(int rows, int columns, int inner, DeviceMatrix left, DeviceMatrix right,
                double* product) const;

 private:
  template <class Handle>
  using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;

  int device_;
  Owned<cudaStream_t> stream_{nullptr, nullptr};
  Owned<cublasHandle_t> blas_{nullptr, nullptr};
};

}  // namespace drmpc::gpu
