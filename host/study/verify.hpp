// Runs a scenario only until its requirements are decided.
#pragma once

#include <filesystem>

#include "host/analysis/verdicts/verdicts.hpp"
#include "host/study/run_to_file.hpp"

namespace drmpc {

inline constexpr int kUsualMostSequences = 1'000'000;

/// The study grows in rounds, whose sizes depend only on the results. It is written to `output`,
/// or if that is empty to a file that is then removed. It does not grow for a requirement of which
/// `is_given_up` holds.
Verdicts verify_scenario(Cases cases, std::int64_t most_sequences,
                         const std::filesystem::path& output, RunSettings settings,
                         Control& control,
                         const std::function<bool(const Judgement&)>& is_given_up = {});

/// Judges a study file as it stands.
Verdicts verify_study(const std::filesystem::path& file, const RequirementText& other = {});

}  // namespace drmpc
