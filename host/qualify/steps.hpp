// The steps of a qualification.
#pragma once

#include "host/qualify/step_runner.hpp"

namespace drmpc {

/// Runs each probe of `drmpc selftest`. Then runs `--sequences` sequences of each case, twice on
/// the GPU and once on the CPU. The GPU's two runs must be equal bit for bit, and each figure of
/// their summary must equal the CPU's to 1e-6 or lie in the CPU's confidence interval.
void check_agreement(StepRunner& step);
/// Runs a small study for each planning kernel under compute-sanitizer's memcheck, racecheck,
/// synccheck and initcheck. initcheck does not cover the kernels' workspaces: the kernels load
/// unwritten padding there and discard it, so the workspaces are cleared for that run.
void run_sanitizers(StepRunner& step);
/// Runs `drmpc bench` on each example, times a long study with its writing, and kills and resumes a
/// run. A scenario that takes one core over 40 ms for a sequence is timed on its first four plans.
void measure_speed(StepRunner& step);
/// Runs each planning kernel under ncu, for occupancy, stalls, cache hits and memory traffic. The
/// GPU's clocks are left alone.
void profile_kernels(StepRunner& step);

/// Throws RunError unless every outcome in the study `part` has the same bits in `whole`.
void require_same_bits(const std::filesystem::path& part, const std::filesystem::path& whole);

}  // namespace drmpc
