#include "host/study/needs.hpp"

#include <algorithm>

#include "host/backend/backend.hpp"
#include "host/layout/simulations.hpp"
#include "host/results/journal.hpp"
#include "host/study/memory_limit.hpp"
#include "host/support/errors.hpp"
#include "host/support/words.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {
namespace {

/// The program, its libraries and their caches.
constexpr double kBaseMemory = 40e6;
/// What writing a study adds to the memory that preparing it took.
constexpr double kWritingMemory = 20e6;
/// A generous compression ratio. Results with any randomness in them shrink by far less, so no
/// study that would fit is refused.
constexpr double kBestCompression = 50;

double outcome_bytes(const StudyHeader& header) {
  double bytes = 1.0 * header.metrics() * sizeof(double);
  const auto count = [&](int copies) {
    return [&, copies]<class Member>(const Variable& variable, Member Outcome::*) {
      if (!header.absent.contains(variable.name)) bytes += 1.0 * copies * sizeof(Member);
    };
  };
  for_outcome_variables(count(1));
  for_agent_variables(count(header.agents()));
  return bytes;
}

/// The bytes of one kept sequence, if its trajectories are as long as the longest initial one.
double kept_bytes(const StudyHeader& header) {
  const int steps = std::ranges::max(header.initial, {}, &Matrix::rows).rows;
  double bytes = 0;
  const KeptSequence none;
  for_kept_variables(none, [&](const Variable& variable, KeptAxis axis, auto fill, const auto&) {
    if (header.absent.contains(variable.name)) return;
    double size = sizeof fill;
    for (const std::size_t extent : header.sizes_of(axis, steps))
      size *= static_cast<double>(extent);
    bytes += size;
  });
  return bytes * header.iterations;
}

struct CaseMemory {
  double arrays;
  double thread;
};

CaseMemory memory_of(const CompiledScenario& scenario) {
  HostMemory arrays;
  const Simulations problems(scenario, kCpuLanes, arrays);
  return {static_cast<double>(arrays.bytes()),
          static_cast<double>(SequenceBlock::bytes_for(problems) + TeamBlock::bytes_for(problems))};
}

/// Prepares the case with the largest plans and the one with the largest ambiguity set.
CaseMemory largest_memory(const Cases& cases) {
  const auto by_plans = std::ranges::max_element(cases.list, {}, [](const Case& one) {
    const Mpc& mpc = one.scenario.mpc;
    return std::tuple(mpc.horizon, mpc.refine, one.scenario.max_length);
  });
  const auto by_support = std::ranges::max_element(cases.list, {}, [](const Case& one) {
    return std::pair(traits_of(one.scenario.risk.ambiguity).reads_distances,
                     one.scenario.mpc.refine);
  });
  const CaseMemory one = memory_of(by_plans->scenario);
  const CaseMemory other = by_support == by_plans ? one : memory_of(by_support->scenario);
  return {std::max(one.arrays, other.arrays), std::max(one.thread, other.thread)};
}

/// `stall_warning` tries `mpc.refine`, and condensing its long plans takes a few square matrices.
double refining_memory(const Cases& cases) {
  constexpr double kMatrices = 6;
  double most = 0;
  for (const Case& one : cases.list) {
    const int horizon = long_horizon(one.scenario);
    if (one.scenario.controller.learns() && horizon > one.scenario.mpc.horizon)
      most = std::max(most, 1.0 * horizon * one.scenario.initial.columns);
  }
  return kMatrices * most * most * sizeof(double);
}

}  // namespace

std::string Needs::text() const {
  return fmt::format("at most about {} of memory on {}, and {} of disk before compression",
                     in_bytes(memory()), counted(threads, "thread"), in_bytes(disk()));
}

Needs estimate_needs(const Cases& cases, const StudyHeader& header, int threads) {
  const CaseMemory largest = largest_memory(cases);
  // The peak includes all that loading and preparing a case need only for a while. While one case
  // is prepared, each thread may still be at another. One more set of arrays is for
  // `stall_warning`.
  const double held = std::min(header.cases(), threads + 1) * largest.arrays;
  const double fixed =
      std::max(kBaseMemory, peak_memory() + kWritingMemory) + held + refining_memory(cases);
  const double sequence = outcome_bytes(header) * header.iterations +
                          static_cast<double>(header.parameter_names.size() * sizeof(double));
  const double sequence_in_memory =
      (1.0 + header.agents()) * (1.0 * sizeof(Outcome) + 1.0 * header.metrics() * sizeof(double)) *
      header.iterations;
  const double kept = kept_bytes(header);
  const int batch =
      std::min(largest_cpu_batch(header.iterations, header.agents()), header.sequences);
  const double in_flight =
      std::min(1.0 * header.kept * header.cases(), 1.0 * kBatchesPerThread * batch * threads);
  return {fixed + in_flight * kept, largest.thread + kBatchesPerThread * batch * sequence_in_memory,
          threads, header.cases() * (header.sequences * sequence + header.kept * kept)};
}

std::vector<std::string> check_resources(const Needs& needs, const std::filesystem::path& output) {
  std::vector<std::string> warnings;
  const double memory = usable_memory();
  if (needs.thread_memory > memory) {
    throw InputError(
        fmt::format("one sequence needs {} of memory, and there is {}; lower study.iterations, "
                    "mpc.max_steps or mpc.horizon",
                    in_bytes(needs.thread_memory), in_bytes(memory)));
  }
  if (needs.memory() > memory) {
    warnings.push_back(fmt::format(
        "Warning: the study may need {} of memory, and there is {}. A lower --threads needs less.",
        in_bytes(needs.memory()), in_bytes(memory)));
  }

  std::error_code unknown;
  const std::filesystem::space_info space =
      std::filesystem::space(std::filesystem::absolute(output).parent_path(), unknown);
  if (unknown || space.capacity == 0) return warnings;
  const std::uintmax_t journal = std::filesystem::file_size(Journal::path_for(output), unknown);
  const auto available = static_cast<double>(space.available + (unknown ? 0 : journal));
  const std::string shortage =
      fmt::format("the study takes {} of disk before compression, and {} is free",
                  in_bytes(needs.disk()), in_bytes(available));
  if (needs.disk() > kBestCompression * available) {
    throw InputError(fmt::format("{}: {}; free some space, or lower study.sequences or study.keep",
                                 output.string(), shortage));
  }
  if (needs.disk() > available)
    warnings.push_back(fmt::format(
        "Warning: {}. If the disk fills up, free some space and use --resume.", shortage));
  return warnings;
}

}  // namespace drmpc
