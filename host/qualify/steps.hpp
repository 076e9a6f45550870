// The steps of a qualification. docs/gpu.md says what each one checks.
#pragma once

#include "host/qualify/step_runner.hpp"

namespace drmpc {

void check_agreement(StepRunner& step);
void run_sanitizers(StepRunner& step);
void measure_speed(StepRunner& step);
void profile_kernels(StepRunner& step);

/// Throws RunError unless every outcome in the study `part` has the same bits in `whole`.
void require_same_bits(const std::filesystem::path& part, const std::filesystem::path& whole);

}  // namespace drmpc
