// The source of a planner for one scenario: its sizes as constants, its formulas as code, and only
// the features that it needs.
#pragma once

#include <span>
#include <string>

#include "host/task/compiled.hpp"

namespace drmpc::gpu {

/// Whether a kernel for an architecture, such as 90 for sm_90, may declare all of a
/// multiprocessor's shared memory, and so have all its warps in one block. It must then be compiled
/// for that architecture alone.
inline bool has_large_blocks(int architecture) { return architecture == 90; }

struct KernelSource {
  std::string text;
  int block_warps;
};

/// Scenarios that differ only in numbers outside their formulas get the same source.
KernelSource kernel_source(const CompiledScenario& scenario, int architecture);

struct Header {
  const char* name;
  const char* text;
};

// The headers that the source includes. cmake/embed_kernels.cmake defines these.
std::span<const Header> kernel_headers();
extern const char* const kHeadersDigest;

}  // namespace drmpc::gpu
