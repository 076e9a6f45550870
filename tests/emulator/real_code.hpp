// With DRMPC_EMULATOR_PTX naming a folder, the emulator executes the PTX in it, and not what g++
// made of the kernels.
#pragma once

#include <deque>

#include "tests/ptx/machine.hpp"

#pragma GCC visibility push(default)
namespace emulator {

/// The parsed modules; none if no folder is named. Throws if a file cannot be read.
const std::deque<ptx::Module>& real_code();

}  // namespace emulator
#pragma GCC visibility pop
