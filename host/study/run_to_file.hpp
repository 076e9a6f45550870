// A study from its cases to its file: what `drmpc run` and the libraries both do.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "host/backend/choose_backend.hpp"
#include "host/cases/cases.hpp"
#include "host/results/study_output.hpp"

namespace drmpc {

class Leader;

/// Gets a line for the user. One that is not `important` is left out by `--quiet`.
using Notify = std::function<void(const std::string& line, bool important)>;

struct RunSettings {
  BackendOptions hardware;
  Shard shard;
  Reuse reuse;
  Notify notify = [](const std::string&, bool) {};
  Leader* leader = nullptr;  ///< If other ranks share the work.
};

/// From "I/N". Throws InputError.
Shard parse_shard(const std::string& text);

/// If it fails or `control.stop` is set, it throws RunError, and what was finished stays on disk.
void run_to_file(const Cases& cases, const std::filesystem::path& output,
                 const RunSettings& settings, Control& control);

}  // namespace drmpc
