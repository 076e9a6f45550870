#include "host/study/run_to_file.hpp"

#include <charconv>
#include <chrono>
#include <limits>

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
              backend, control, deliver);
  }
  if (control.stop) throw RunError("interrupted");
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
  const auto [backend, note] = choose_backend(settings.hardware, &cases.first());
  if (!note.empty()) settings.notify(note, true);
  Provenance provenance = provenance_of(*backend);
  const int threads =
      backend->threads() + (settings.leader ? settings.leader->meet(provenance) : 0);
  StudyHeader header = describe(cases, provenance, settings.shard);
  const Needs needs = estimate_needs(cases, header, backend->threads());
  for (const std::string& warning : check_room(needs, output)) settings.notify(warning, true);

  if (std::string stall = stall_warning(cases, control); !stall.empty())
    header.warnings.push_back(std::move(stall));

  StudyOutput file(output, header, settings.reuse);
  // A turn must be long enough to keep the hardware busy, and to repay preparing its case.
  const int turn = provenance.backend == "cpu" ? std::max(4, 2 * threads) : 1024 * threads;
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
  if (schedule.total() > 0) settings.notify(fmt::format("This needs {}.", needs.text()), false);

  std::chrono::duration<double> writing{};
  const auto timed = [&](auto write) {
    const Clock::time_point before = Clock::now();
    write();
    writing += Clock::now() - before;
  };
  control.total = schedule.total() * header.iterations;
  try {
    run_schedule(cases, schedule, *backend, settings.leader, control,
                 [&](const Batch& batch) { timed([&] { file.add(batch); }); });
    timed([&] { file.publish(); });
  } catch (const RunError& error) {
    throw RunError(fmt::format("{}\n{}", error.what(), file.suspend()));
  }
  if (schedule.total() == 0) return;
  const std::chrono::duration<double> took = Clock::now() - began;
  settings.notify(
      fmt::format("Wrote {}: {} in {:.1f} s on {} ({}, {}{}). {}Writing took {:.2f} s.",
                  output.string(), counted(schedule.total(), "sequence"),
                  cases.seconds + took.count(), provenance.backend, provenance.hardware,
                  counted(threads, "thread"),
                  settings.leader ? fmt::format(" on {} ranks", settings.leader->ranks()) : "",
                  cases.seconds < 0.1
                      ? ""
                      : fmt::format("Loading and finding a first trajectory took {:.1f} s. ",
                                    cases.seconds),
                  writing.count()),
      false);
}

}  // namespace drmpc
