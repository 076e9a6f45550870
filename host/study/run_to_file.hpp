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

struct RunSettings {
  BackendOptions hardware;
  Shard shard;
  Reuse reuse;
  Notify notify = [](const std::string&, bool) {};
  Leader* leader = nullptr;  ///< If other ranks share the work.
  bool looks_for_stall = true;
};

/// Parses "I/N". Throws InputError.
Shard parse_shard(const std::string& text);

/// If the run fails or `control.stop` is set, this throws RunError. The finished sequences stay on
/// disk, for `--resume`.
void run_to_file(const Cases& cases, const std::filesystem::path& output,
                 const RunSettings& settings, Control& control);

}  // namespace drmpc
