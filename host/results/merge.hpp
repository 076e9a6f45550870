#pragma once

#include <atomic>
#include <filesystem>
#include <vector>

namespace drmpc {

/// Joins all the shards of a study, given in any order, into the file that one run would have
/// written. Shards that are missing, repeated or mismatched are an InputError. If `stop` is set it
/// throws RunError, and writes nothing.
void merge_shards(const std::vector<std::filesystem::path>& parts,
                  const std::filesystem::path& output, bool replace, const std::atomic<bool>& stop);

}  // namespace drmpc
