#include "host/rare/rare.hpp"

#include <algorithm>

#include "host/analysis/warnings.hpp"
#include "host/backend/pipeline.hpp"
#include "host/results/journal.hpp"
#include "host/results/study_writer.hpp"
#include "host/study/describe.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

void check_request(const Cases& cases, const RareRequest& request) {
  if (!(request.relative_error > 0 && request.relative_error < 1))
    throw InputError(
        fmt::format("--relative-error is {}; give a fraction between 0 and 1: 0.1 is 10 %",
                    request.relative_error));
  if (request.max_sequences < kFewestRareSequences || request.max_sequences > limits::kSequences)
    throw InputError(fmt::format("--max-sequences is {}; give from {} to {}", request.max_sequences,
                                 kFewestRareSequences, limits::kSequences));
  if (request.failures.empty()) return;
  refuse_as_output(cases.file, "the scenario", request.failures);
  for (const std::filesystem::path& file : cases.data_files)
    refuse_as_output(file, "data that the scenario reads", request.failures);
  output_path(request.failures, request.force);
  Journal::refuse_if_any(request.failures);
}

/// Runs the examples again, and writes them as a study in which they are numbered from 0.
bool write_examples(const Cases& cases, const RareRequest& request, const RareAnswer& answer,
                    Backend& backend, Control& control) {
  StudyHeader header = describe(cases, provenance_of(backend));
  header.sequences = 0;
  for (const RareEstimate& one : answer.cases) {
    header.failures.push_back(one.regions.examples);
    header.sequences = std::max(header.sequences, static_cast<int>(one.regions.examples.size()));
  }
  if (header.sequences == 0) return false;
  header.kept = header.sequences;
  header.event = request.event;
  std::string event = request.event;
  std::ranges::replace(event, '\n', ' ');
  header.warnings.push_back(
      fmt::format("These sequences were chosen because they have the event {}, so their figures "
                  "are not estimates.",
                  event));
  StudyWriter writer(request.failures, request.force, header);
  for (int index = 0; index < header.cases(); ++index) {
    CompiledScenario scenario = cases.list[index].scenario;
    scenario.study.keep = limits::kSequences;
    scenario.study.uses_built_in_kernels = true;
    for (int place = 0; const ChosenFailure& one : header.failures[index]) {
      scenario.numbers = std::make_shared<NumberTable>(one.numbers);
      run_range(scenario, {index, one.numbers.first, 1}, backend, control, [&](Batch& batch) {
        batch.first = place++;
        writer.write(std::move(batch));
      });
      if (control.stop)
        throw RunError(fmt::format("interrupted; {} was not written", request.failures.string()));
    }
  }
  writer.publish();
  return true;
}

Record record_of(const Cases& cases, int index, const RareEstimate& found) {
  Record record = Record::of_case(cases.sweep, index);
  record.add("probability", found.probability.mean);
  record.add("low", found.probability.low);
  record.add("high", found.probability.high);
  record.add("sequences", found.sequences);
  record.add("reached", found.shortfall.empty() ? 1 : 0);
  record.add("note", found.shortfall);
  record.add("regions", std::ssize(found.regions.shares));
  record.add("cross_check", found.cross_check);
  record.add("cross_check_sequences", found.checking_sequences);
  return record;
}

}  // namespace

RareAnswer estimate_rare_event(const Cases& cases, const RareRequest& request, Control& control) {
  const StudyHeader study = describe(cases, {});
  std::vector<Event> events;
  events.reserve(cases.list.size());
  for (int index = 0; index < study.cases(); ++index)
    events.push_back(read_event(request.event, cases.list[index].scenario, study, index));
  check_request(cases, request);
  const auto [backend, note, is_warning] = choose_backend(request.hardware, &cases, control);
  RareAnswer answer{{}, {}, cases.warnings};
  if (is_warning && !note.empty()) answer.warnings.push_back(note);
  for (int index = 0; index < study.cases(); ++index) {
    Trials trials(cases.list[index].scenario, events[index], study, request.max_sequences, *backend,
                  control);
    answer.cases.push_back(estimate_probability(trials, {request.relative_error}));
    answer.records.push_back(record_of(cases, index, answer.cases.back()));
  }
  std::vector<TalliedCase> tallies;
  tallies.reserve(cases.list.size());
  for (int index = 0; index < study.cases(); ++index)
    tallies.push_back({answer.cases[index].tally, index, cases.list[index].text});
  std::ranges::copy(warnings_of(tallies), std::back_inserter(answer.warnings));
  if (!request.failures.empty() && !write_examples(cases, request, answer, *backend, control))
    answer.warnings.push_back(
        fmt::format("No sequence failed, so {} was not written.", request.failures.string()));
  return answer;
}

}  // namespace drmpc
