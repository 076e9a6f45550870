#include <fmt/format.h>

#include <algorithm>
#include <future>
#include <nlohmann/json.hpp>
#include <utility>

#include "host/backend/cpu_backend.hpp"
#include "host/document/examples.hpp"
#include "host/qualify/steps.hpp"
#include "host/results/journal.hpp"
#include "host/study/throughput.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

/// Whether one core takes over 10 ms for a sequence. Timing a GPU takes thousands of sequences, so
/// even an H100 would need more than a few seconds for such a study.
bool is_too_slow_to_time(const Cases& cases) {
  const std::unique_ptr<Backend> core = make_cpu_backend(1);
  Control control;
  auto run = std::async(std::launch::async, [&] { time_study(cases, 1, *core, control); });
  control.stop = run.wait_for(std::chrono::milliseconds(10) * cases.list.size()) ==
                 std::future_status::timeout;
  return control.stop;
}

struct Timing {
  Subject subject;            ///< The scenario as it was timed, which may have been shortened.
  double sequences_rate = 0;  ///< Sequences of each case per second, on the GPU.
  int cases = 0;
};

/// Runs `drmpc bench`, and fills in `timing`.
std::string time_backends(const StepRunner& step, Timing& timing) {
  const Cases cases = load_cases(timing.subject.file, timing.subject.overrides);
  std::string shortened;
  if (is_too_slow_to_time(cases)) {
    const Words cuts{"study.iterations=1", "mpc.max_steps=4", "mpc.refine=false"};
    timing.subject = timing.subject.with(cuts);
    shortened = fmt::format("\nshortened by {}", fmt::join(cuts, " "));
  }
  const Ended ended = step.drmpc(Words{"bench"} + timing.subject.words() + step.threads_flag() +
                                 Words{step.device_flag(), "--seconds=0.3", "--format=json"});
  const nlohmann::json rows = nlohmann::json::parse(ended.output).at("results");
  std::vector<std::string> rates;
  for (const nlohmann::json& row : rows) {
    rates.push_back(fmt::format(
        "{:.3g} on {}", row.at("plans_per_second").get<double>(),
        row.at("backend") == "cuda" ? "the GPU" : counted(row.at("threads").get<int>(), "core")));
  }
  timing.cases = static_cast<int>(cases.list.size());
  timing.sequences_rate = rows.back().at("sequences_per_second").get<double>() / timing.cases;
  return fmt::format("plans per second: {}{}", fmt::join(rates, ", "), shortened);
}

/// The sequences of each case in the long study. In all they are 200 times `--sequences`, which is
/// a million by default, but no more than the GPU computes in half of a command's time.
int long_study_size(const StepRunner& step, const Timing& timing) {
  if (timing.sequences_rate == 0)
    throw CannotRun("the study's size is taken from a timing that failed");
  return static_cast<int>(std::max(1.0, std::min(200.0 * step.request.sequences / timing.cases,
                                                 timing.sequences_rate * step.time_limit / 6)));
}

Words study_of(const StepRunner& step, const Timing& timing, int sequences, const char* output) {
  return step.run_on_gpu(timing.subject.with({fmt::format("study.sequences={}", sequences)}),
                         output);
}

std::string time_long_study(const StepRunner& step, const Timing& timing) {
  const int size = long_study_size(step, timing);
  const Ended ended = step.drmpc(study_of(step, timing, size, "long.h5"));
  const auto bytes = std::filesystem::file_size(step.children.scratch_file("long.h5"));
  return fmt::format("{} of {} took {:.1f} s from start to summary, and wrote {}",
                     counted(std::int64_t{size} * timing.cases, "sequence"), timing.subject.name,
                     ended.seconds, in_bytes(static_cast<double>(bytes)));
}

/// Runs the first third of the long study again, and kills it once its journal has results.
std::string kill_and_resume(const StepRunner& step, const Timing& timing) {
  const std::string whole = step.children.scratch_file("long.h5");
  const std::string part = step.children.scratch_file("killed.h5");
  if (!std::filesystem::exists(whole)) throw CannotRun("there is no long study to compare with");
  const Words run = study_of(step, timing, (long_study_size(step, timing) + 2) / 3, "killed.h5");
  // A journal has its heading first. It has results once it has grown again, and the write is over.
  int sizes_seen = 0;
  std::uintmax_t size = 0;
  const auto has_results = [&] {
    std::error_code absent;
    const std::uintmax_t now = std::filesystem::file_size(Journal::path_for(part), absent);
    const bool has_grown = !absent && now > std::exchange(size, now);
    sizes_seen += has_grown ? 1 : 0;
    return sizes_seen > 1 && !has_grown;
  };
  const Ended killed =
      step.children.run(step.children.drmpc(run), step.command_limit(), has_results);
  if (killed.status == 0 || std::filesystem::exists(part))
    throw CannotRun("the study ended before it could be killed; raise --sequences");
  if (killed.status || sizes_seen <= 1) throw RunError(killed.failure());
  const std::vector<std::string> resumed =
      step.drmpc(run + Words{"--resume"}).lines_with("Resuming");
  if (resumed.empty()) throw RunError("the killed run had saved no sequence");
  require_same_bits(part, whole);
  return resumed.front() + " Its results equal those of the long study, bit for bit.";
}

}  // namespace

void measure_speed(StepRunner& step) {
  Timing headline{step.subject()};
  step.check(headline.subject.name, [&] { return time_backends(step, headline); });
  step.check("a long study, with writing", [&] { return time_long_study(step, headline); });
  step.check("killed and resumed", [&] { return kill_and_resume(step, headline); });
  for (const Example& example : examples()) {
    Timing other{step.subject(std::string(example.name))};
    // A GPU runs the draws of [vary] one at a time, so their rate says nothing about it.
    if (other.subject.name != headline.subject.name &&
        example.text.find("\n[vary]") == std::string_view::npos)
      step.check(other.subject.name, [&] { return time_backends(step, other); });
  }
}

}  // namespace drmpc
