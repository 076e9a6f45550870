#include "host/backend/cuda/devices.hpp"

#include <algorithm>
#include <cstdlib>

#include "host/backend/cuda/checked.hpp"
#include "host/support/words.hpp"
#include "kernels/cuda/launch.hpp"

namespace drmpc::gpu {
namespace {

static_assert(CUDART_VERSION < 14'000, "say which driver this toolkit needs");
constexpr int kLeastDriver = CUDART_VERSION < 13'000 ? 525 : 580;

std::string version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

int driver_version() {
  int driver = 0;
  check(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  return driver;
}

std::string old_driver() {
  const int driver = driver_version();
  return fmt::format(
      "the NVIDIA driver {}, and drmpc was built with CUDA {}, which needs driver {} or later",
      driver == 0 ? "does not answer" : "is for CUDA " + version_text(driver),
      version_text(CUDART_VERSION), kLeastDriver);
}

std::string cublas_version() {
  std::string text;
  for (const libraryPropertyType part : {MAJOR_VERSION, MINOR_VERSION, PATCH_LEVEL}) {
    int value = 0;
    check(cublasGetProperty(part, &value), "cublasGetProperty");
    text += fmt::format("{}{}", text.empty() ? "" : ".", value);
  }
  return text;
}

/// cuBLAS can be told to emulate double precision on tensor cores, which changes its bits.
std::string cublas_emulation() {
  std::string text;
  for (const char* name : {"CUBLAS_EMULATE_DOUBLE_PRECISION", "CUBLAS_EMULATION_STRATEGY",
                           "CUBLAS_FIXEDPOINT_EMULATION_MANTISSA_BIT_COUNT"}) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets any.
    const bool is_set = value != nullptr && *value != '\0';
    // The later two mean nothing unless the first turns emulation on.
    if (text.empty() && (!is_set || std::string_view(value) == "0")) break;
    if (is_set) text += fmt::format("; {}={}", name, value);
  }
  return text;
}

int attribute_of(int device, cudaDeviceAttr attribute) {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, attribute, device), "cudaDeviceGetAttribute");
  return value;
}

}  // namespace

std::string Device::details() const {
  return fmt::format(
      "{} warps of the linear kernel at once, or {} of the general one; {} free; {} watchdog; a "
      "driver for CUDA {}; built with {} for {}",
      blocks.linear * kWarpsPerBlock, blocks.general * kWarpsPerBlock,
      in_bytes(static_cast<double>(free_bytes)), has_watchdog ? "a" : "no",
      version_text(driver_version()), version_text(CUDART_VERSION), DRMPC_GPU_FAMILIES);
}

int device_count() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver) throw RunError(old_driver());
  if (status != cudaErrorNoDevice) check(status, "cudaGetDeviceCount");
  if (count == 0)
    throw RunError("the driver reports no GPU, or CUDA_VISIBLE_DEVICES hides them all");
  return count;
}

Device open_device(int number) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, number), "cudaGetDeviceProperties");
  const std::string family = fmt::format("sm_{}{}", properties.major, properties.minor);
  const auto explain = [&](cudaError_t status, const char* call) {
    std::string why;
    if (status == cudaErrorDevicesUnavailable || status == cudaErrorMemoryAllocation) {
      why = "is busy: another process has exclusive use of it, or holds all its memory";
    } else if (status == cudaErrorNoKernelImageForDevice ||
               status == cudaErrorInvalidDeviceFunction) {
      why = fmt::format("is {}, and drmpc was built for {}", family, DRMPC_GPU_FAMILIES);
      if (family == "sm_70") why += "; CUDA 12 builds for it, and CUDA 13 does not";
    } else if (status == cudaErrorUnsupportedPtxVersion) {
      why = fmt::format("needs a driver for CUDA {} or later, to compile drmpc's code for it",
                        version_text(CUDART_VERSION));
    } else {
      check(status, call);
      return;
    }
    static_cast<void>(cudaGetLastError());
    throw RunError(fmt::format("GPU {} ({}) {}", number, properties.name, why));
  };
  explain(cudaSetDevice(number), "cudaSetDevice");
  const int multiprocessors = attribute_of(number, cudaDevAttrMultiProcessorCount);
  const auto resident = [&](cudaError_t (*occupancy)(int&)) {
    int blocks = 0;
    explain(occupancy(blocks), "cudaOccupancyMaxActiveBlocksPerMultiprocessor");
    return multiprocessors * std::max(blocks, 1);
  };
  const ResidentBlocks blocks{resident(bookkeeping_occupancy), resident(lanes_occupancy),
                              resident(linear_occupancy), resident(general_occupancy)};
  std::size_t free = 0;
  std::size_t total = 0;
  explain(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  return {number,
          fmt::format("{} ({}; {} SMs; cuBLAS {}{})", properties.name, family, multiprocessors,
                      cublas_version(), cublas_emulation()),
          blocks,
          attribute_of(number, cudaDevAttrKernelExecTimeout) != 0,
          free,
          10 * properties.major + properties.minor,
          multiprocessors};
}

}  // namespace drmpc::gpu
