#pragma once

#include <memory>
#include <string_view>

#include "host/study/backend.hpp"

namespace drmpc {

/// `threads` is 0 for all cores. `simd` is "avx512", "avx2", "portable", or "auto" for the widest
/// that this processor has; one that it lacks is an InputError.
std::unique_ptr<Backend> make_cpu_backend(int threads = 0, std::string_view simd = "auto");

}  // namespace drmpc
