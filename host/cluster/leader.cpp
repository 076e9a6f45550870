#include "host/cluster/leader.hpp"

#include <fmt/format.h>

#include <exception>
#include <future>
#include <mutex>

#include "host/cluster/messages.hpp"

namespace drmpc {

Leader::Leader(Link& link, std::string purpose)
    : link_(link), purpose_(std::move(purpose)), workers_(ranks()), present_(ranks() - 1) {}

Leader::~Leader() {
  try {
    for (int rank = 1; rank < ranks(); ++rank) {
      if (workers_[rank].wish > 0) link_.send(rank, pack(Grant{}));
    }
    for (Report report; present_ > 0;) {
      const int rank = hear(report);
      if (report.kind == Report::kAsk) link_.send(rank, pack(Grant{}));
    }
  } catch (...) {
    std::terminate();  // The launcher then ends the others.
  }
}

int Leader::hear(Report& report) {
  const Envelope envelope = link_.receive();
  report = opened<Report>(envelope.bytes);
  if (report.kind == Report::kHello) workers_[envelope.from].threads = report.number;
  if (report.kind == Report::kAsk) workers_[envelope.from].wish = report.number;
  if (report.kind == Report::kFarewell) --present_;
  return envelope.from;
}

int Leader::meet(Provenance& provenance) {
  const Provenance own = provenance;
  for (int met = 1; met < ranks();) {
    Report report;
    const int rank = hear(report);
    if (report.kind == Report::kFarewell)
      throw InputError(fmt::format("rank {}: {}", rank, report.text));
    if (report.kind != Report::kHello) continue;
    if (report.text != purpose_) {
      throw InputError(
          fmt::format("rank {} was started for {}, and rank 0 for {}; give all the same", rank,
                      report.text, purpose_));
    }
    if (const std::string found = difference(report.provenance, own); !found.empty()) {
      throw InputError(fmt::format(
          "rank {} differs from rank 0: {}; give all the same program, --backend and --simd", rank,
          found));
    }
    provenance.add_hardware(report.provenance.hardware);
    threads_ += report.number;
    ++met;
  }
  return threads_;
}

void Leader::run(const Cases& cases, Schedule& schedule, Backend& backend, Control& control,
                 const Deliver& deliver) {
  std::mutex mutex;
  const Deliver in_turn = [&](const Batch& batch) {
    const std::scoped_lock lock(mutex);
    deliver(batch);
  };
  const auto share_of = [&](int threads) {
    return schedule.total() * threads / (threads_ + backend.threads());
  };
  const auto grant = [&](int rank) {
    Worker& worker = workers_[rank];
    const int wish = std::exchange(worker.wish, 0);
    Grant answer{control.stop ? SequenceRange{} : schedule.take(wish).value_or(SequenceRange{}),
                 share_of(worker.threads), ""};
    if (answer.range.count > 0 && answer.range.case_index != worker.case_index) {
      worker.case_index = answer.range.case_index;
      answer.scenario = cases.list[worker.case_index].text;
      for (const Log& log : cases.list[worker.case_index].logs())
        answer.logs.push_back(log ? *log : Matrix());
    }
    link_.send(rank, pack(answer));
  };

  std::future<void> own = std::async(std::launch::async, [&] {
    run_study({[&](int wish) { return schedule.take(wish); },
               [&](int index) -> const CompiledScenario& { return cases.list[index].scenario; },
               share_of(backend.threads())},
              backend, control, in_turn);
  });
  std::string failure;
  try {
    for (int rank = 1; rank < ranks(); ++rank) {
      if (workers_[rank].wish > 0) grant(rank);
    }
    for (Report report; present_ > 0;) {
      const int rank = hear(report);
      if (report.kind == Report::kAsk) {
        grant(rank);
      } else if (report.kind == Report::kResult) {
        in_turn(report.batch);
        control.iterations += std::ssize(report.batch.outcomes);
      } else if (!report.text.empty() && !control.stop.exchange(true)) {
        failure = fmt::format("rank {}: {}", rank, report.text);
      }
    }
  } catch (...) {
    control.stop = true;
    throw;
  }
  own.get();
  if (!failure.empty()) throw RunError(failure);
}

}  // namespace drmpc
