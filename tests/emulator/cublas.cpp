// The calls of cuBLAS that the back end makes, defined against the toolkit's headers.
#include <cublas_v2.h>

#include <algorithm>
#include <cmath>

#include "tests/emulator/internals.hpp"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
struct cublasContext {
  int device;
  cudaStream_t stream;
};

namespace {

template <class Body>
cublasStatus_t blas_call(const char* name, Body body) {
  const std::scoped_lock lock(emulator::host_lock());
  return emulator::told_to_fail(name) ? CUBLAS_STATUS_EXECUTION_FAILED : body();
}

bool is_device_matrix(const double* matrix, int rows, int columns, int leading) {
  const std::size_t size = static_cast<std::size_t>(columns - 1) * leading + rows;
  return leading >= rows &&
         emulator::space_of(matrix, sizeof(double) * size) == emulator::Space::kDevice;
}

}  // namespace

const char* cublasGetStatusString(cublasStatus_t /*status*/) {
  return "the emulated call was refused";
}

cublasStatus_t cublasGetProperty(libraryPropertyType type, int* value) {
  *value = type == MAJOR_VERSION ? CUBLAS_VER_MAJOR : 0;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  return blas_call("cublasCreate", [&] {
    *handle = new cublasContext{emulator::current_device(), nullptr};
    return CUBLAS_STATUS_SUCCESS;
  });
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  return blas_call("cublasDestroy", [&] {
    delete handle;
    return CUBLAS_STATUS_SUCCESS;
  });
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  return blas_call("cublasSetStream", [&] {
    handle->stream = stream;
    return CUBLAS_STATUS_SUCCESS;
  });
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t transa,
                           cublasOperation_t transb, int m, int n, int k, const double* alpha,
                           const double* a, int lda, const double* b, int ldb, const double* beta,
                           double* c, int ldc) {
  return blas_call("cublasDgemm", [&] {
    if (handle->device != emulator::current_device())
      emulator::fault("a handle belongs to another device");
    if (transa != CUBLAS_OP_N || transb != CUBLAS_OP_N || *beta != 0 || std::min({m, n, k}) < 1) {
      emulator::fault("only plain products are emulated");
    }
    if (!is_device_matrix(a, m, k, lda) || !is_device_matrix(b, k, n, ldb) ||
        !is_device_matrix(c, m, n, ldc)) {
      return CUBLAS_STATUS_INVALID_VALUE;
    }
    const double scale = *alpha * std::stod(emulator::setting("SKEW", "1"));
    emulator::stream_of(handle->stream).work.emplace_back([=] {
      // As in cuBLAS, the order of each sum depends on the shape, and differs from the CPU
      // kernels'. When PTX is executed it is the CPU's order, so that any differing bit is the
      // PTX's fault.
      const int start = emulator::has_real_code() ? 0 : (n + n / 7) % std::max(k - 1, 1) + 1;
      for (std::ptrdiff_t column = 0; column < n; ++column) {
        for (int row = 0; row < m; ++row) {
          double sum = 0;
          for (int term = 0; term < k; ++term) {
            const std::ptrdiff_t i = (start + term) % k;
            sum = std::fma(a[i * lda + row], b[column * ldb + i], sum);
          }
          c[column * ldc + row] = scale * sum;
        }
        emulator::note_written(c + column * ldc, sizeof(double) * m);
      }
    });
    return CUBLAS_STATUS_SUCCESS;
  });
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
