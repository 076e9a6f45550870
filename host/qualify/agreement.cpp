#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/analysis/records.hpp"
#include "host/backend/comparison.hpp"
#include "host/backend/probes.hpp"
#include "host/qualify/steps.hpp"
#include "host/results/packing.hpp"
#include "host/results/study_reader.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

/// Runs one probe of `drmpc selftest`, and returns its finding for the GPU.
std::string run_probe(const StepRunner& step, const std::string& name) {
  const Subject given{"", step.request.file, step.request.overrides};
  const Words arguments =
      Words{"selftest"} + given.words() + Words{step.device_flag(), "--probe=" + name};
  const Ended ended = step.children.run(step.children.drmpc(arguments), step.command_limit());
  // A row is a verdict, the probe's name and a finding. The GPU's rows come last.
  const auto finding = [](const std::string& row) { return row.substr(row.rfind("  ") + 2); };
  const std::vector<std::string> failed = ended.lines_with("FAILED  ");
  if (!failed.empty()) {
    const bool is_of_gpu = ended.output.rfind("FAILED  ") > ended.output.find("\ncuda, ");
    throw RunError((is_of_gpu ? "" : "the CPU's instruction sets disagree: ") +
                   finding(failed.back()));
  }
  const std::vector<std::string> agreed = ended.lines_with(" switched plans");
  if (ended.status != 0 || agreed.empty()) throw RunError(ended.failure());
  return finding(agreed.back());
}

std::map<std::string, double> numbers_of(const Record& record) {
  std::map<std::string, double> numbers;
  for (const auto& [name, cell] : record.fields) {
    if (const auto* number = std::get_if<double>(&cell)) numbers[name] = *number;
  }
  return numbers;
}

/// Throws RunError unless each figure of the GPU's summary equals the CPU's within rounding, or
/// lies in the CPU's interval. Returns a text that counts the figures of each kind.
std::string compare_figures(const Summary& gpu, const Summary& cpu) {
  int within_rounding = 0;
  int within_interval = 0;
  const std::vector<Record> found = records_of(gpu, "cases");
  const std::vector<Record> expected = records_of(cpu, "cases");
  for (std::size_t index = 0; index < expected.size(); ++index) {
    const std::map<std::string, double> own = numbers_of(found[index]);
    const std::map<std::string, double> reference = numbers_of(expected[index]);
    for (const auto& [name, value] : reference) {
      if (!reference.contains(name + "_low")) continue;
      const double other = own.at(name);
      if (std::isnan(value) && std::isnan(other)) continue;
      if (std::abs(other - value) <= kAgreement * std::abs(value)) {
        ++within_rounding;
      } else if (other >= reference.at(name + "_low") && other <= reference.at(name + "_high")) {
        ++within_interval;
      } else {
        throw RunError(fmt::format("in case {}, {} is {} on the GPU and {} on the CPU", index, name,
                                   other, value));
      }
    }
  }
  std::string text =
      fmt::format("{} of the summary equal the CPU's to 1e-6", counted(within_rounding, "figure"));
  if (within_interval > 0)
    text += fmt::format(", and {} more lie in the CPU's confidence intervals", within_interval);
  return text;
}

}  // namespace

void require_same_bits(const std::filesystem::path& part, const std::filesystem::path& whole) {
  const StudyReader one(part);
  const StudyReader other(whole);
  for (int index = 0; index < one.header().cases(); ++index) {
    for (const SequenceRange& range : one.pieces(index)) {
      const auto bits = [&](const StudyReader& study) {
        return pack(Batch{range, study.outcomes(range), {}, study.agent_outcomes(range)});
      };
      if (bits(one) == bits(other)) continue;
      throw RunError(fmt::format("two runs on the GPU differ, in sequences {} to {} of case {}",
                                 range.first, range.end() - 1, index));
    }
  }
}

void check_agreement(StepRunner& step) {
  for (const Probe& probe : list_probes(step.request.file, step.request.overrides))
    step.check(probe.name, [&] { return run_probe(step, probe.name); });

  const Subject study =
      step.subject().with({fmt::format("study.sequences={}", step.request.sequences)});
  const std::string first = step.children.scratch_file("first.h5");
  step.check("twice on the GPU", [&] {
    for (const char* output : {"first.h5", "second.h5"}) step.drmpc(step.run_on_gpu(study, output));
    require_same_bits(first, step.children.scratch_file("second.h5"));
    return fmt::format("{} sequences of each case are equal, bit for bit", step.request.sequences);
  });
  step.check("the same study on the CPU", [&] {
    if (!std::filesystem::exists(first)) throw CannotRun("the GPU did not finish the study");
    const std::string output = step.children.scratch_file("cpu.h5");
    step.drmpc(Words{"run"} + study.words() + step.threads_flag() +
               Words{"-o", output, "--backend=cpu"});
    return compare_figures(summarise(first), summarise(output));
  });
}

}  // namespace drmpc
