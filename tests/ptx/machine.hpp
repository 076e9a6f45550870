// Executes a PTX kernel, a warp at a time with its lanes in step.
//
// It is a fault to reach past an allocation, a frame or shared memory; to misalign an access; to
// use a warp-wide instruction while lanes are apart; to store to one address from two lanes; to
// share a pointer to local memory; or to let unwritten memory decide a branch or an address. To
// load that and discard it is none, since lanes read the padding of arrays.
//
// It cannot see a race, for which there is the emulator, or a fault of ptxas.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "tests/ptx/program.hpp"

namespace ptx {

/// Memory, with a byte for each of its own that is 0 until that has been written.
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
