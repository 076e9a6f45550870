// Executes a PTX kernel, a warp at a time with its lanes in step.
//
// An instruction that the interpreter does not know is refused. These are faults:
//
//  - an access past an allocation, a frame or shared memory, or one that is misaligned;
//  - a warp-wide instruction while the lanes have diverged;
//  - a store to one address from two lanes;
//  - sharing a pointer to local memory;
//  - letting unwritten memory decide a branch or an address. Loading such memory and discarding it
//    is allowed, since lanes read the padding of arrays.
//
// The interpreter cannot see a race, which is the emulator's job, or a fault of ptxas.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "tests/ptx/program.hpp"

namespace ptx {

/// A range of memory. `written` has a mark for each byte, which is 0 until that byte has been
/// written.
struct Region {
  std::uint64_t address = 0;
  std::size_t size = 0;
  std::byte* bytes = nullptr;
  std::uint8_t* written = nullptr;
};

struct Launch {
  unsigned blocks = 1;
  unsigned threads = kLanes;
  std::size_t shared_bytes = 0;
  std::vector<std::vector<std::byte>> arguments;
  /// The allocation that holds an address; of no size if there is none.
  std::function<Region(std::uint64_t)> allocation_at;
};

/// Adds what was done to each instruction's `counts`. Throws Fault.
void run(const Module& module, const Function& kernel, const Launch& launch);

}  // namespace ptx
