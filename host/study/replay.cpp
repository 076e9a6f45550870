#include "host/study/replay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "host/backend/cpu_backend.hpp"
#include "host/backend/pipeline.hpp"
#include "host/results/journal.hpp"
#include "host/results/layout.hpp"
#include "host/results/study_reader.hpp"
#include "host/results/study_writer.hpp"
#include "host/study/describe.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

template <class Value>
bool is_same(Value one, Value other) {
  if constexpr (std::is_floating_point_v<Value>) {
    return (std::isnan(one) && std::isnan(other)) ||
           std::bit_cast<std::uint64_t>(one) == std::bit_cast<std::uint64_t>(other);
  } else {
    return one == other;
  }
}

/// The earliest iteration in which any variable differs.
class FirstMismatch {
 public:
  explicit FirstMismatch(std::size_t iterations) : iterations_(iterations), row_(iterations) {}

  /// Both arrays have a row for each iteration. The shorter rows count as padded with `fill`.
  template <class Value>
  void compare(const char* name, const std::vector<Value>& stored, const std::vector<Value>& found,
               Value fill) {
    const auto at = [&](const std::vector<Value>& values, std::size_t row, std::size_t i) {
      const std::size_t width = values.size() / iterations_;
      return i < width ? values[row * width + i] : fill;
    };
    const std::size_t width = std::max(stored.size(), found.size()) / iterations_;
    for (std::size_t row = 0; row < row_; ++row) {
      for (std::size_t i = 0; i < width && row < row_; ++i) {
        if (is_same(at(stored, row, i), at(found, row, i))) continue;
        row_ = row;
        text = fmt::format("in iteration {}, {} has {} where the study has {}", row + 1, name,
                           at(found, row, i), at(stored, row, i));
      }
    }
  }

  std::string text;

 private:
  std::size_t iterations_;
  std::size_t row_;
};

std::string first_mismatch(const Batch& stored, const Batch& found, const StudyHeader& study) {
  FirstMismatch first(found.outcomes.size());
  for_outcome_variables([&](const Variable& variable, auto member) {
    if (study.absent.contains(variable.name)) return;
    first.compare(variable.name, column_of(stored.outcomes, member),
                  column_of(found.outcomes, member), {});
  });
  for_agent_variables([&](const Variable& variable, auto member) {
    first.compare(variable.name, column_of(stored.agents, member), column_of(found.agents, member),
                  {});
  });
  for (int m = 0; m < study.metrics() && stored.metrics.size() == found.metrics.size(); ++m)
    first.compare(metric_variable(study.metric_names[m]).c_str(),
                  column_of(stored.metrics, m, study.metrics()),
                  column_of(found.metrics, m, study.metrics()), kPadding);
  if (stored.kept.empty()) return first.text;
  for_kept_variables(stored.kept.front(), [&](const Variable& own, auto, auto fill, auto& one) {
    for_kept_variables(found.kept.front(), [&](const Variable& twin, auto, auto, auto& other) {
      if constexpr (std::is_same_v<decltype(one), decltype(other)>) {
        if (std::string_view(own.name) == twin.name && !study.absent.contains(own.name))
          first.compare(own.name, one, other, fill);
      }
    });
  });
  return first.text;
}

std::unique_ptr<Backend> backend_like(const Provenance& study, BackendOptions options) {
  options.threads = 1;
  if (!options.is_auto()) return choose_backend(options).backend;
  options.backend = study.backend == "cuda" ? "cuda" : "cpu";
  if (study.is_portable()) options.simd = "portable";
  try {
    return choose_backend(options).backend;
  } catch (const InputError&) {
    options.backend = "cpu";
    return choose_backend(options).backend;
  }
}

std::string draws_text(const Batch& batch) {
  std::vector<std::string> all;
  for (const auto& [name, values] : batch.parameters) {
    if (!std::isnan(values.front()))
      all.push_back(fmt::format("{} = {:.6g}", name, values.front()));
  }
  return fmt::format("{}", fmt::join(all, ", "));
}

std::string why_not_set_up(const CompiledScenario& scenario, const Batch& batch) {
  Vector values;
  for (const NamedDistribution& one : scenario.varied)
    values.push_back(batch.parameters.at(one.name)[0]);
  try {
    make_cpu_backend(1)->prepare(scenario.with_values(values, {}));
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

/// Where in the file the sequence is.
SequenceRange locate(const ReplayRequest& request, const StudyReader& reader) {
  const StudyHeader& study = reader.header();
  const int last_case = study.first_case + study.cases() - 1;
  const int number = request.case_number.value_or(study.cases() == 1 ? study.first_case : -1);
  if (number < study.first_case || number > last_case) {
    throw InputError(fmt::format("{}: give a --case from {} to {}", request.study.string(),
                                 study.first_case, last_case));
  }
  const int index = number - study.first_case;
  const int finished = reader.finished()[index];
  if (request.sequence < study.first || request.sequence >= study.first + finished) {
    throw InputError(fmt::format(
        "{}: case {} has no sequence {}{}", request.study.string(), number, request.sequence,
        finished == 0
            ? ""
            : fmt::format("; give one from {} to {}", study.first, study.first + finished - 1)));
  }
  return {index, request.sequence, 1};
}

}  // namespace

Replay replay(const ReplayRequest& request, Control& control, const Watch& watch) {
  const StudyReader reader(request.study);
  const StudyHeader& study = reader.header();
  const SequenceRange range = locate(request, reader);
  const Batch stored = reader.batch(range);
  refuse_as_output(request.study, "the study", request.output);
  Journal::refuse_if_any(request.output);

  Cases cases =
      parse_cases(study.origin.scenarios[range.case_index],
                  request.study.string() + " (its scenario)", {}, {[&](const std::string& doing) {
                    if (control.stop) throw RunError("interrupted");
                    if (watch) watch(doing);
                  }});
  cases.list.front().restore_logs(reader.logs()[range.case_index]);
  CompiledScenario& scenario = cases.list.front().scenario;
  scenario.study.keep = limits::kSequences;
  const std::unique_ptr<Backend> backend = backend_like(study.origin.provenance, request.hardware);
  StudyHeader header = describe(cases, provenance_of(*backend));
  header.first_case = study.first_case + range.case_index;
  header.first = range.first;
  header.sequences = header.kept = 1;
  header.sweep = study.sweep;
  header.digests = study.digests;
  header.event = study.event;
  if (!study.event.empty()) {
    header.warnings = study.warnings;
    header.failures = {{reader.failure(range.case_index, range.first)}};
    scenario.numbers = std::make_shared<NumberTable>(header.failures[0][0].numbers);
  }
  const int number = scenario.numbers ? scenario.numbers->first : range.first;
  for (SweptKey& swept : header.sweep)
    std::visit([&](auto& values) { values = {values[range.case_index]}; }, swept.values);

  StudyWriter writer(request.output, request.force, header);
  Batch found;
  run_range(scenario, {0, number, 1}, *backend, control,
            [&](const Batch& batch) { found = batch; });
  if (found.count == 0)
    throw RunError(fmt::format("interrupted; {} was not written", request.output.string()));
  found.first = range.first;
  writer.write(found);
  pad_obstacles(study, found.kept.front());
  writer.publish();
  return {
      header.first_case,
      found.outcomes,
      study.has_plant(),
      !stored.kept.empty(),
      first_mismatch(stored, found, study),
      difference(study.origin.provenance, header.origin.provenance),
      draws_text(found),
      found.outcomes.front().status == Status::kNotSetUp ? why_not_set_up(scenario, found) : ""};
}

}  // namespace drmpc
