#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "host/backend/backend.hpp"

namespace drmpc {

/// The names of the kernels that this processor can run, the widest first.
std::vector<std::string> usable_instruction_sets();

/// `threads` is 0 for all cores. `simd` is "avx512", "avx2", "portable", or "auto" for the widest
/// that this processor has; one that it lacks is an InputError.
std::unique_ptr<Backend> make_cpu_backend(int threads = 0, std::string_view simd = "auto");

struct CpuKernels;
/// Throws InputError if this processor cannot run them.
const CpuKernels& cpu_kernels(std::string_view simd = "auto");

}  // namespace drmpc
