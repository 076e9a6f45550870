// A stand-in for a GPU, which is strict where a real one would let a fault pass, and ends the
// process at such a fault. `make emulated` builds build/emulated/drmpc: the same program, with the
// real .cu files compiled by g++ against the toolkit's headers and this emulator.
//
//  - Device memory starts poisoned, and the host cannot touch it.
//  - These are faults: a copy in the wrong direction, a host pointer given to a kernel, a stream or
//    pointer of another device, and a wait that would spin.
//  - Work waits in its stream until the host synchronises, so a result that is read early is not
//    there.
//  - Launch limits hold, the order of lanes changes at every barrier, and the warps of a block take
//    turns.
//  - Only __syncwarp orders memory. The tests run under ThreadSanitizer and AddressSanitizer.
//
// `make mutants` puts faults into the real code, and shows that the tests fail for each.
//
// The emulator is hundreds of times slower than a core, so it qualifies only on shortened examples:
//
//   build/emulated/drmpc qualify -o evidence --sequences 60 --time-limit 900
//       --set mpc.max_steps=3 --set mpc.refine=false --set study.iterations=3
//
// Its settings are environment variables whose names begin with DRMPC_EMULATOR_. Defaults are in
// brackets.
//
//   DEVICES          The number of GPUs [1].
//   NAME0, NAME1...  The name of each GPU.
//   SM               Their architecture [80].
//   MEMORY           The bytes on each [1000000000].
//   TAKEN            How many of those bytes are reported free, but cannot be allocated [0].
//   DRIVER           The driver's CUDA version, as in 12040.
//   BUSY             The number of a GPU that is busy.
//   WATCHDOG         The cycles that a launch may take [no limit].
//   FAIL             A call that fails, as in cudaMemcpyAsync:30 for the 30th.
//   HANG             A kernel that never ends, such as general_kernel.
//   MULTIPROCESSORS  Their number [2].
//   BLOCKS           The blocks of the linear kernel that fit on a multiprocessor [1]. Half as many
//                    of the other kernels fit, but at least one.
//   LATENCY          If set, no kernel is run (stand_in.cpp). A launch of a planner takes this many
//                    seconds for each sequence that a warp has.
//   LOG              A file that gets a line for each launch and each blocking wait.
//   SKEW             A factor by which cuBLAS is wrong [1].
//   MISCOMPILE       An instruction, such as sqrt.rn.f64, that a compiled kernel gets wrong.
//   PTX              A folder of PTX to execute in place of g++'s code, such as build/ptx.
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
/// The clock cycles since the warp began.
std::int64_t cycles();

// From the host.
struct Kernel {
  const void* address;
  std::vector<std::vector<std::byte>> arguments;
  std::function<void()> call;  ///< Calls the kernel with those arguments.
};

cudaError_t launch(const cudaLaunchConfig_t& config, Kernel kernel);
cudaError_t occupancy(int* blocks, const void* kernel, int threads, std::size_t shared_bytes);
void refuse_host_pointers(const void* bytes, std::size_t size, const char* what);
/// Finishes the stream's work, and opens its device's memory for as long as the result lives.
std::shared_ptr<void> run_in_turn(cudaStream_t stream);

}  // namespace emulator
#pragma GCC visibility pop
