// The source of a planner for one scenario: its sizes as constants, its formulas as code, and only
// the features that it needs.
#pragma once

#include <span>
#include <string>

#include "host/task/compiled.hpp"

namespace drmpc::gpu {

/// Scenarios that differ only in numbers outside their formulas get the same source.
std::string kernel_source(const CompiledScenario& scenario);

struct Header {
  const char* name;
  const char* text;
};

// The headers that the source includes. cmake/embed_kernels.cmake defines these.
std::span<const Header> kernel_headers();
extern const char* const kHeadersDigest;

}  // namespace drmpc::gpu
