#include "host/study/run_to_file.hpp"

#include <charconv>
#include <chrono>
#include <limits>

#include "host/backend/cuda_loader.hpp"
#include "host/backend/pipeline.hpp"
#include "host/backend/schedule.hpp"
#include "host/cluster/leader.hpp"
#include "host/study/describe.hpp"
#include "host/study/needs.hpp"
#include "host/study/stall.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

using Clock = std::chrono::steady_clock;

void run_schedule(const Cases& cases, Schedule& schedule, Backend& backend, Leader* leader,
                  Control& control, const Deliver& deliver) {
  if (leader != nullptr) {
    leader->run(cases, schedule, backend, control, deliver);
  } else {
    run_study({[&](int) { return schedule.take(std::numeric_limits<int>::max()); },
               [&](int index) -> const CompiledScenario& { return cases.list[index].scenario; },
               schedule.total()},
              backend, control, deliver, Order::kAny);
  }
  if (control.stop) throw RunError("interrupted");
}

/// All parts of a study must be run on one back end, so "auto" is not always free to choose.
std::unique_ptr<Backend> backend_for(const Cases& cases, const std::filesystem::path& output,
                                     const RunSettings& settings, Control& control) {
  BackendOptions options = settings.hardware;
  const int rank_without_gpu = settings.leader ? settings.leader->meet() : 0;
  if (options.is_auto() && has_cuda_driver()) {
    const std::string earlier = StudyOutput::earlier_backend(output, settings.reuse);
    options.weighs_speed = earlier.empty() && settings.shard.count == 0;
    if (earlier == "cpu" || rank_without_gpu > 0) options.backend = "cpu";
    if (rank_without_gpu > 0)
      settings.notify(fmt::format("Using the CPU on every rank, as rank {} cannot use a GPU.",
                                  rank_without_gpu),
                      true);
  }
  auto [backend, note, is_warning] = choose_backend(options, &cases, control);
  if (!note.empty() && backend->name() == "cpu" && settings.shard.count > 0)
    note +=
        " Shards that ran on a GPU will not merge with this one; give every shard the same "
        "--backend.";
  if (!note.empty()) settings.notify(note, is_warning);
  backend->notify = settings.notify;
  return std::move(backend);
}

}  // namespace

Shard parse_shard(const std::string& text) {
  Shard shard{-1, 0};
  const char* end = text.data() + text.size();
  const char* slash = std::from_chars(text.data(), end, shard.index).ptr;
  if (slash == end || *slash != '/' || std::from_chars(slash + 1, end, shard.count).ptr != end ||
      shard.index < 0 || shard.index >= shard.count) {
    throw InputError(
        fmt::format("--shard {}: give I/N, with I from 0 to N - 1, as in 0/8 to 7/8", text));
  }
  return shard;
}

void run_to_file(const Cases& cases, const std::filesystem::path& output,
                 const RunSettings& settings, Control& control) {
  const Clock::time_point began = Clock::now();
  refuse_as_output(cases.file, "the scenario", output);
  for (const std::filesystem::path& file : cases.data_files)
    refuse_as_output(file, "data that the scenario reads", output);
  const std::unique_ptr<Backend> backend = backend_for(cases, output, settings, control);
  Provenance provenance = provenance_of(*backend);
  const int threads =
      backend->threads() + (settings.leader ? settings.leader->engage(provenance) : 0);
  StudyHeader header = describe(cases, provenance, settings.shard);
  const Needs needs = estimate_needs(cases, header, backend->threads());
  for (const std::string& warning : check_resources(needs, output)) settings.notify(warning, true);

  if (std::string stall = settings.looks_for_stall ? stall_warning(cases, control) : "";
      !stall.empty())
    header.warnings.push_back(std::move(stall));

  const Clock::time_point opening = Clock::now();
  StudyOutput file(output, header, settings.reuse);
  std::atomic<double> writing = std::chrono::duration<double>(Clock::now() - opening).count();
  // The cases take turns; see `Schedule`. A turn must be long enough to keep the hardware busy, and
  // to repay the time that preparing its case takes.
  const int turn = std::max(4, 2 * threads * backend->least_batch());
  Schedule schedule(file.missing(), header.first, turn);
  const std::int64_t all = std::int64_t{header.cases()} * header.sequences;
  if (file.damaged() > 0) {
    settings.notify(fmt::format("Warning: the journal has {}, whose sequences will be run again.",
                                counted(file.damaged(), "damaged record")),
                    true);
  }
  if (schedule.total() < all) {
    settings.notify(fmt::format("Resuming: {} of {} are done.", all - schedule.total(),
                                counted(all, "sequence")),
                    false);
  }
  if (schedule.total() > 0)
    settings.notify(fmt::format("The study needs {}.", needs.text()), false);

  const auto timed = [&](auto write) {
    const Clock::time_point before = Clock::now();
    write();
    writing += std::chrono::duration<double>(Clock::now() - before).count();
  };
  control.total = schedule.total() * header.iterations;
  try {
    run_schedule(cases, schedule, *backend, settings.leader, control,
                 [&](Batch& batch) { timed([&] { file.add(std::move(batch)); }); });
    timed([&] { file.publish(); });
  } catch (const RunError& error) {
    throw RunError(fmt::format("{}\n{}", error.what(), file.suspend()));
  }
  if (schedule.total() == 0) return;
  if (const std::string kernels = backend->kernels(); !kernels.empty())
    settings.notify(fmt::format("The GPU ran {}.", kernels), false);
  const std::chrono::duration<double> took = Clock::now() - began;
  settings.notify(
      fmt::format("Wrote {}: {} in {:.1f} s on {} ({}, {}{}). {}Writing took {:.2f} s, with {:.3f} "
                  "s of serial work.",
                  output.string(), counted(schedule.total(), "sequence"),
                  cases.seconds + took.count(), provenance.backend, provenance.hardware,
                  counted(threads, "thread"),
                  settings.leader ? fmt::format(" on {} ranks", settings.leader->ranks()) : "",
                  cases.seconds < 0.1
                      ? ""
                      : fmt::format("Loading and finding an initial trajectory took {:.1f} s. ",
                                    cases.seconds),
                  writing.load(), file.serial_seconds()),
      false);
}

}  // namespace drmpc
