#include "host/cluster/leader.hpp"

#include <fmt/format.h>

#include <exception>
#include <future>
#include <mutex>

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
      if (report.kind == Report::kAsk || report.kind == Report::kHello)
        link_.send(rank, pack(Grant{}));
    }
  } catch (...) {
    std::terminate();  // The launcher then ends the others.
  }
}

int Leader::hear(Report& report) {
  const Envelope envelope = link_.receive();
  report = opened<Report>(envelope.bytes);
  Worker& worker = workers_[envelope.from];
  if (report.kind == Report::kHello) worker = {report.offers, 0, -1, 1};
  if (report.kind == Report::kAsk) worker.wish = report.number;
  if (report.kind == Report::kFarewell) --present_;
  return envelope.from;
}

int Leader::meet() {
  for (int met = 1; met < ranks(); ++met) {
    Report report;
    const int rank = hear(report);
    if (report.kind != Report::kHello)
      throw InputError(fmt::format("rank {}: {}", rank, report.text));
    if (report.text != purpose_) {
      throw InputError(
          fmt::format("rank {} was started for {}, and rank 0 for {}; give every rank the same "
                      "output and shard",
                      rank, report.text, purpose_));
    }
  }
  for (int rank = 1; rank < ranks(); ++rank) {
    if (workers_[rank].offers.front().provenance.backend == "cpu") return rank;
  }
  return 0;
}

int Leader::engage(Provenance& provenance) {
  const Provenance own = provenance;
  for (int rank = 1; rank < ranks(); ++rank) {
    Worker& worker = workers_[rank];
    const int taken = own.backend == "cpu" ? static_cast<int>(worker.offers.size()) - 1 : 0;
    const Offer& offer = worker.offers[taken];
    if (const std::string found = difference(offer.provenance, own); !found.empty()) {
      throw InputError(fmt::format(
          "rank {} differs from rank 0: {}; give every rank the same program, --backend and --simd",
          rank, found));
    }
    provenance.add_hardware(offer.provenance.hardware);
    threads_ += worker.threads = offer.threads;
    worker.wish = 0;
    link_.send(rank, pack(Grant{{}, 0, "", {}, taken}));
  }
  return threads_;
}

void Leader::grant(int rank, const Cases& cases, Schedule& schedule, int all_threads,
                   bool is_stopped) {
  Worker& worker = workers_[rank];
  const int wish = std::exchange(worker.wish, 0);
  Grant answer{is_stopped ? SequenceRange{} : schedule.take(wish).value_or(SequenceRange{}),
               schedule.total() * worker.threads / all_threads, ""};
  if (answer.range.count > 0 && answer.range.case_index != worker.case_index) {
    worker.case_index = answer.range.case_index;
    answer.scenario = cases.list[worker.case_index].text;
    for (const Log& log : cases.list[worker.case_index].logs())
      answer.logs.push_back(log ? *log : Matrix());
  }
  link_.send(rank, pack(answer));
}

void Leader::run(const Cases& cases, Schedule& schedule, Backend& backend, Control& control,
                 const Deliver& deliver) {
  const int all_threads = threads_ + backend.threads();
  std::mutex listening;
  std::string failure;
  // Listens until a result comes, and then lets another thread listen while this one delivers it.
  const auto serve = [&] {
    for (std::unique_lock lock(listening); present_ > 0;) {
      Report report;
      const int rank = hear(report);
      if (report.kind == Report::kAsk) {
        grant(rank, cases, schedule, all_threads, control.stop);
      } else if (report.kind == Report::kResult) {
        lock.unlock();
        auto batch = opened<Batch>(report.text);
        control.iterations += std::ssize(batch.outcomes);
        deliver(batch);
        lock.lock();
      } else if (!report.text.empty() && !control.stop.exchange(true)) {
        failure = fmt::format("rank {}: {}", rank, report.text);
      }
    }
  };
  std::vector<std::future<void>> tasks;
  const auto start = [&](auto task) {
    tasks.push_back(std::async(std::launch::async, [&control, task] {
      try {
        task();
      } catch (...) {
        control.stop = true;
        throw;
      }
    }));
  };
  start([&] {
    run_study({[&](int wish) { return schedule.take(wish); },
               [&](int index) -> const CompiledScenario& { return cases.list[index].scenario; },
               schedule.total() * backend.threads() / all_threads},
              backend, control, deliver, Order::kAny);
  });
  for (int server = 0; server < std::clamp(link_.place().cores, 1, 2 * ranks()); ++server)
    start(serve);
  for (const std::future<void>& task : tasks) task.wait();
  for (std::future<void>& task : tasks) task.get();
  if (!failure.empty()) throw RunError(failure);
}

}  // namespace drmpc
