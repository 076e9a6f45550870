#pragma once

#include <filesystem>

namespace drmpc {

/// The machine's memory in bytes, or the limit that a scheduler or container has put on this
/// process, under either version of control groups. `root` has /proc and /sys.
double usable_memory(const std::filesystem::path& root = "/");

/// The most memory that this process has held so far, in bytes.
double peak_memory();

}  // namespace drmpc
