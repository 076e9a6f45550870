// A stand-in for a GPU, strict where a real one would let a fault pass. docs/gpu.md lists its rules
// and its settings. It ends the process at a fault that a GPU would not report.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#pragma GCC visibility push(default)
namespace emulator {

[[noreturn]] void fault(std::string_view what);

// Within a kernel.
uint3 thread_index();
uint3 block_index();

enum class Meeting : std::uint8_t { kBarrier, kVote, kShuffle };

/// Waits for the whole warp, and returns the value that each lane brought. Only a barrier orders
/// memory.
const std::uint64_t* meet(Meeting kind, unsigned mask, std::uint64_t value);
std::uint64_t shuffle(unsigned mask, std::uint64_t value, int lane);
unsigned ballot(unsigned mask, bool vote);
/// Since the warp began.
std::int64_t cycles();

// From the host.
struct Kernel {
  const void* address;
  std::vector<std::vector<std::byte>> arguments;
  std::function<void()> call;  ///< With those.
};

cudaError_t launch(const cudaLaunchConfig_t& config, Kernel kernel);
cudaError_t occupancy(int* blocks, const void* kernel, int threads, std::size_t shared_bytes);
void refuse_host_pointers(const void* bytes, std::size_t size, const char* what);
/// Finishes the stream's work, and opens its device's memory for as long as the result lives.
std::shared_ptr<void> run_in_turn(cudaStream_t stream);

}  // namespace emulator
#pragma GCC visibility pop
