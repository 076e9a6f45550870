// Rank 0, which hands out batches as the others ask for them, and runs some itself.
#pragma once

#include <string>
#include <vector>

#include "host/backend/pipeline.hpp"
#include "host/backend/schedule.hpp"
#include "host/cases/cases.hpp"
#include "host/cluster/link.hpp"
#include "host/cluster/messages.hpp"

namespace drmpc {

class Leader {
 public:
  /// `purpose` names the study, which every rank must have been started for.
  Leader(Link& link, std::string purpose);
  Leader(const Leader&) = delete;
  Leader& operator=(const Leader&) = delete;
  /// Dismisses the workers that are left, so that a failure here does not leave them waiting.
  ~Leader();

  int ranks() const { return link_.place().ranks; }

  /// Waits for all the workers, and returns the rank of the first that offers no GPU, or 0. Throws
  /// InputError if a worker cannot work.
  int meet();
  /// Tells the workers to use the back end of `provenance`, adds their hardware to it, and returns
  /// their threads. Throws InputError if a worker would give other bits.
  int engage(Provenance& provenance);

  /// Call it after `meet` and `engage`. It works like `run_study` with `Order::kAny`.
  void run(const Cases& cases, Schedule& schedule, Backend& backend, Control& control,
           const Deliver& deliver);

 private:
  struct Worker {
    std::vector<Offer> offers;
    int threads = 0;
    int case_index = -1;  ///< The case of the worker's last grant.
    int wish = 0;         ///< Above 0 while it waits for an answer.
  };

  /// Waits for a report, and notes what it says of its sender, whose rank it returns.
  int hear(Report& report);

  void grant(int rank, const Cases& cases, Schedule& schedule, int all_threads, bool is_stopped);

  Link& link_;
  std::string purpose_;
  std::vector<Worker> workers_;  ///< By rank.
  int present_;
  int threads_ = 0;
};

}  // namespace drmpc
