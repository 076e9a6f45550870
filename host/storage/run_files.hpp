// The temporary names beside an output. Locks do not reach other nodes on every file system, so no
// two processes ever write under one name, and none removes a file that another may be writing.
#pragma once

#include <filesystem>

namespace drmpc {

/// OUTPUT.HOST-PID-RANDOM.partial
std::filesystem::path own_temporary(const std::filesystem::path& output);

/// Where a run that was stopped in good order leaves its study so far.
std::filesystem::path stopped_study(const std::filesystem::path& output);

/// Removes `stopped_study`, and the temporary files of killed runs: those of this machine whose
/// process is gone, and those of other machines that have not been written for a week.
void remove_leftovers(const std::filesystem::path& output);

}  // namespace drmpc
