// Keeps compiled kernels on disk, in $XDG_CACHE_HOME/drmpc or ~/.cache/drmpc.
//
// Processes that want the same kernel take turns by a lock, so that only the first compiles it. A
// file gets its name only when it is whole, so the cache is also safe where locks do not work.
#pragma once

#include <functional>
#include <string>

#include "host/backend/cuda/nvrtc.hpp"

namespace drmpc::gpu {

/// Returns the code that is stored under `key`, or else stores and returns `compile()`. The key
/// holds everything that the code depends on. If the code cannot be stored, it calls `warn`. If the
/// stored file is damaged, it removes it and throws RunError.
KernelCode cached_kernel(const std::string& key, const std::function<KernelCode()>& compile,
                         const std::function<void(const std::string&)>& warn);

}  // namespace drmpc::gpu
