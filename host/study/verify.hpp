// Runs a scenario only until its requirements are decided.
#pragma once

#include <filesystem>

#include "host/analysis/verdicts.hpp"
#include "host/study/run_to_file.hpp"

namespace drmpc {

inline constexpr int kUsualMostSequences = 1'000'000;

/// The study grows in rounds, whose sizes depend only on the results. It is written to `output`,
/// or if that is empty to a file that is then removed.
Verdicts verify_scenario(Cases cases, std::int64_t most_sequences,
                         const std::filesystem::path& output, RunSettings settings,
                         Control& control);

/// Judges a study file as it stands.
Verdicts verify_study(const std::filesystem::path& file, const RequirementText& other = {});

}  // namespace drmpc
