// What the parts of the emulator share.
#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <mutex>
#include <string>

#include "tests/emulator/emulator.hpp"
#include "tests/ptx/machine.hpp"

/// Work waits in its stream until the host asks for it, so a result read too early is not there.
struct CUstream_st {  // NOLINT(readability-identifier-naming): the toolkit's name
  int device;
  std::deque<std::function<void()>> work;
  bool has_timed_out = false;
  std::chrono::steady_clock::time_point busy_until = {};  ///< Used only if no kernel is run.
};

namespace emulator {

/// The environment variable DRMPC_EMULATOR_<name>, or `fallback`.
std::string setting(const char* name, const char* fallback = "");
/// Whether this call is the one that DRMPC_EMULATOR_FAIL, as "name:count", says should fail.
bool told_to_fail(const char* call);

/// Held through every call from the host.
std::recursive_mutex& host_lock();
int current_device();
/// A stream of the current device that the host made. The default stream is a fault.
CUstream_st& stream_of(cudaStream_t stream);
void finish(CUstream_st& stream);

enum class Space : std::uint8_t { kPageable, kPinned, kDevice };

/// Null when a device is full.
void* allocate(Space space, std::size_t bytes);
bool release(Space space, void* memory);
std::size_t free_bytes();
/// The space in which a range lies. A range that overruns its allocation, or is on another device,
/// is a fault.
Space space_of(const void* start, std::size_t bytes);
/// A device's memory can be touched only while it is open.
void open_memory(int device, bool open);
/// Copies past AddressSanitizer, which guards the gaps between a block's arrays.
void copy_bytes(void* to, const void* from, std::size_t bytes);
/// Marks bytes as written, for the PTX interpreter, which checks that nothing relies on unwritten
/// ones.
void note_written(const void* start, std::size_t bytes);
/// Returns a function that marks as written whatever has changed on the device since this call.
std::function<void()> watch_memory(int device);
ptx::Region device_region(std::uint64_t address);

using Clock = std::chrono::steady_clock;

/// Empty for a kernel that is not exported.
std::string name_of(const void* kernel);
int multiprocessors();
/// How many blocks of a kernel fit on a multiprocessor.
int resident_blocks(const void* kernel);
/// Adds a line to the file that DRMPC_EMULATOR_LOG names, if any.
void log_event(const std::string& line);
bool is_stand_in();
void pretend_to_run(const cudaLaunchConfig_t& config, const Kernel& kernel);

bool has_real_code();
/// Parses PTX that was compiled at run time, and adds it to `real_code`.
ptx::Module& add_real_code(const std::string& text);
void run_real_code(const cudaLaunchConfig_t& config, const Kernel& kernel);

/// Runs every thread of a block to its end, and returns the cycles taken. Blocks run one after
/// another, because they all use the same shared memory.
std::int64_t run_block(unsigned block, unsigned total, const std::function<void()>& kernel);

}  // namespace emulator
