// The calls of the CUDA runtime that the back end makes, defined against the toolkit's headers.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <set>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "tests/emulator/internals.hpp"

namespace emulator {
namespace {

thread_local int selected_device = 0;
thread_local cudaError_t last_error = cudaSuccess;

std::set<CUstream_st*>& streams() {
  static std::set<CUstream_st*> all;
  return all;
}

/// The devices on which a wait sleeps.
std::set<int>& blocking_devices() {
  static std::set<int> all;
  return all;
}

int driver_version() { return std::stoi(setting("DRIVER", "99000")); }
int architecture() { return std::stoi(setting("SM", "80")); }
std::int64_t watchdog() { return std::stoll(setting("WATCHDOG", "0")); }
int device_count() { return std::stoi(setting("DEVICES", "1")); }

/// Runs the body of a runtime call, and remembers its error as the runtime does.
template <class Body>
cudaError_t call(const char* name, Body body) {
  const std::scoped_lock lock(host_lock());
  const cudaError_t status = told_to_fail(name) ? cudaErrorLaunchFailure : body();
  if (status != cudaSuccess) last_error = status;
  return status;
}

cudaError_t allocate_in(Space space, void** memory, std::size_t bytes) {
  *memory = allocate(space, bytes);
  return *memory == nullptr ? cudaErrorMemoryAllocation : cudaSuccess;
}

/// Freeing waits for all work, as it does on a GPU.
cudaError_t free_in(Space space, void* memory) {
  for (CUstream_st* stream : streams()) finish(*stream);
  if (memory != nullptr && !release(space, memory))
    fault("memory is freed twice, or as the wrong kind");
  return cudaSuccess;
}

}  // namespace

void fault(std::string_view what) {
  static_cast<void>(
      std::fprintf(stderr, "emulated GPU: %.*s\n", static_cast<int>(what.size()), what.data()));
  std::abort();
}

std::string setting(const char* name, const char* fallback) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing changes the environment while a study runs.
  const char* value = std::getenv((std::string("DRMPC_EMULATOR_") + name).c_str());
  return value == nullptr ? fallback : value;
}

bool told_to_fail(const char* call) {
  static std::map<std::string, int> calls;
  return setting("FAIL") == std::string(call) + ':' + std::to_string(++calls[call]);
}

std::recursive_mutex& host_lock() {
  static std::recursive_mutex lock;
  return lock;
}

int current_device() { return selected_device; }

CUstream_st& stream_of(cudaStream_t stream) {
  if (!streams().contains(stream)) fault("a stream is the default one, or was destroyed");
  if (stream->device != selected_device) fault("a stream belongs to another device");
  return *stream;
}

void finish(CUstream_st& stream) {
  if (stream.work.empty()) return;
  open_memory(stream.device, true);
  for (; !stream.work.empty(); stream.work.pop_front()) stream.work.front()();
  open_memory(stream.device, false);
}

std::shared_ptr<void> run_in_turn(cudaStream_t stream) {
  std::unique_lock lock(host_lock());
  // Thrust looks for an error after each launch, and takes a stale one as its own.
  if (std::exchange(last_error, cudaSuccess) != cudaSuccess || told_to_fail("thrust")) {
    throw std::runtime_error("an error of the runtime was found");
  }
  log_event("wait");
  finish(stream_of(stream));
  open_memory(stream->device, true);
  return {lock.release(), [device = stream->device, note_changes = watch_memory(stream->device)](
                              std::recursive_mutex* held) {
            note_changes();
            open_memory(device, false);
            held->unlock();
          }};
}

cudaError_t launch(const cudaLaunchConfig_t& config, Kernel kernel) {
  return call("cudaLaunchKernelEx", [&] {
    const dim3 grid = config.gridDim;
    const dim3 block = config.blockDim;
    if (grid.x == 0 || grid.x > 0x7fffffffU || block.x == 0 || block.x > 1024) {
      return cudaErrorInvalidConfiguration;
    }
    std::size_t argument_bytes = 0;
    for (const auto& argument : kernel.arguments) argument_bytes += argument.size();
    if (argument_bytes > 4096 || config.dynamicSmemBytes > (48U << 10U))
      return cudaErrorInvalidValue;
    if (grid.y * grid.z * block.y * block.z != 1)
      fault("only one-dimensional launches are emulated");
    const std::string name = name_of(kernel.address);
    log_event("launch " + name + ' ' + std::to_string(grid.x));
    const bool hangs = !name.empty() && name == setting("HANG");
    stream_of(config.stream).work.emplace_back([config, hangs, own = std::move(kernel)] {
      if (hangs) std::this_thread::sleep_for(std::chrono::hours(24));
      if (is_stand_in()) {
        pretend_to_run(config, own);
        return;
      }
      if (has_real_code()) {
        run_real_code(config, own);
        return;
      }
      for (unsigned index = 0; index < config.gridDim.x; ++index) {
        const std::int64_t took = run_block(index, config.blockDim.x, own.call);
        if (watchdog() > 0 && took > watchdog()) config.stream->has_timed_out = true;
      }
    });
    return cudaSuccess;
  });
}

cudaError_t occupancy(int* blocks, const void* kernel, int threads, std::size_t shared_bytes) {
  return call("cudaOccupancyMaxActiveBlocksPerMultiprocessor", [&] {
    if (architecture() < 70) return cudaErrorNoKernelImageForDevice;
    *blocks = threads <= 1024 && shared_bytes <= (48U << 10U) ? resident_blocks(kernel) : 0;
    return cudaSuccess;
  });
}

}  // namespace emulator

using emulator::call;
using emulator::Space;

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
cudaError_t cudaGetLastError() { return std::exchange(emulator::last_error, cudaSuccess); }

const char* cudaGetErrorName(cudaError_t error) {
  return error == cudaErrorMemoryAllocation ? "cudaErrorMemoryAllocation" : "cudaErrorEmulated";
}

const char* cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorNoDevice) return "no CUDA-capable device is detected";
  return error == cudaErrorMemoryAllocation ? "out of memory" : "the emulated call was refused";
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call(__func__, [&] {
    if (emulator::driver_version() / 1000 < CUDART_VERSION / 1000)
      return cudaErrorInsufficientDriver;
    if (emulator::device_count() == 0) return cudaErrorNoDevice;
    *count = emulator::device_count();
    return cudaSuccess;
  });
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = emulator::driver_version();
  return cudaSuccess;
}

cudaError_t cudaSetDeviceFlags(unsigned flags) {
  return call(__func__, [&] {
    emulator::blocking_devices().erase(emulator::selected_device);
    if (flags == cudaDeviceScheduleBlockingSync)
      emulator::blocking_devices().insert(emulator::selected_device);
    return cudaSuccess;
  });
}

cudaError_t cudaSetDevice(int device) {
  return call(__func__, [&] {
    if (device < 0 || device >= emulator::device_count()) return cudaErrorInvalidDevice;
    if (emulator::setting("BUSY") == std::to_string(device)) return cudaErrorDevicesUnavailable;
    emulator::selected_device = device;
    return cudaSuccess;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call("cudaGetDeviceProperties", [&] {
    *properties = {};
    emulator::setting(("NAME" + std::to_string(device)).c_str(), "Emulated GPU")
        .copy(properties->name, sizeof(properties->name) - 1);
    properties->major = emulator::architecture() / 10;
    properties->minor = emulator::architecture() % 10;
    return cudaSuccess;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  return call(__func__, [&] {
    if (attribute == cudaDevAttrMultiProcessorCount) {
      *value = emulator::multiprocessors();
    } else if (attribute == cudaDevAttrKernelExecTimeout) {
      *value = emulator::watchdog() > 0 ? 1 : 0;
    } else {
      emulator::fault("that attribute is not emulated");
    }
    return cudaSuccess;
  });
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  return call(__func__, [&] {
    *total = *free = emulator::free_bytes();
    return cudaSuccess;
  });
}

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  return call(__func__, [&] { return emulator::allocate_in(Space::kDevice, memory, bytes); });
}

cudaError_t cudaMallocHost(void** memory, size_t bytes) {
  return call(__func__, [&] { return emulator::allocate_in(Space::kPinned, memory, bytes); });
}

cudaError_t cudaFree(void* memory) {
  return call(__func__, [&] { return emulator::free_in(Space::kDevice, memory); });
}

cudaError_t cudaFreeHost(void* memory) {
  return call(__func__, [&] { return emulator::free_in(Space::kPinned, memory); });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  return call(__func__, [&] {
    *stream = *emulator::streams().insert(new CUstream_st{emulator::selected_device, {}}).first;
    return cudaSuccess;
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return call(__func__, [&] {
    if (emulator::streams().erase(stream) == 0) return cudaErrorInvalidResourceHandle;
    emulator::finish(*std::unique_ptr<CUstream_st>(stream));
    return cudaSuccess;
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const cudaError_t status = call(__func__, [&] {
    if (!emulator::blocking_devices().contains(emulator::selected_device))
      emulator::fault("a wait would spin a core");
    emulator::log_event("wait");
    emulator::finish(emulator::stream_of(stream));
    return stream->has_timed_out ? cudaErrorLaunchTimeout : cudaSuccess;
  });
  std::this_thread::sleep_until(stream->busy_until);
  return status;
}

cudaError_t cudaMemsetAsync(void* memory, int value, size_t bytes, cudaStream_t stream) {
  return call(__func__, [&] {
    if (emulator::space_of(memory, bytes) != Space::kDevice) return cudaErrorInvalidValue;
    emulator::stream_of(stream).work.emplace_back([=] {
#ifdef __SANITIZE_ADDRESS__  // A whole block is set, with the guarded gaps between its arrays.
      emulator::copy_bytes(memory, std::string(bytes, static_cast<char>(value)).data(), bytes);
#else
      std::memset(memory, value, bytes);
      emulator::note_written(memory, bytes);
#endif
    });
    return cudaSuccess;
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call(__func__, [&] {
    const bool to_device = emulator::space_of(to, bytes) == Space::kDevice;
    const bool from_device = emulator::space_of(from, bytes) == Space::kDevice;
    if (to_device == from_device ||
        kind != (to_device ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost)) {
      emulator::fault("a copy goes in the wrong direction");
    }
#if __has_builtin(__builtin_clear_padding)  // Otherwise stale padding could look like a pointer.
    if (to_device) emulator::refuse_host_pointers(from, bytes, "what is copied to the device");
#endif
    emulator::stream_of(stream).work.emplace_back([=] { emulator::copy_bytes(to, from, bytes); });
    return cudaSuccess;
  });
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
