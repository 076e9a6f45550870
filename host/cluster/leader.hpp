// Rank 0, which hands out batches as the others ask for them, and runs some itself.
#pragma once

#include <string>
#include <vector>

#include "host/backend/pipeline.hpp"
#include "host/backend/schedule.hpp"
#include "host/cluster/link.hpp"
#include "host/compile/cases.hpp"
#include "host/results/origin.hpp"

namespace drmpc {

struct Report;

class Leader {
 public:
  /// `purpose` names the study, which every rank must have been started for.
  Leader(Link& link, std::string purpose);
  Leader(const Leader&) = delete;
  Leader& operator=(const Leader&) = delete;
  /// Sends home the workers that are left, so that no failure here leaves them waiting.
  ~Leader();

  int ranks() const { return link_.place().ranks; }

  /// Adds the workers' hardware to `provenance`, and returns their threads. One that cannot work,
  /// or would give other bits, is an InputError.
  int meet(Provenance& provenance);

  /// After `meet`: as run_study, but `deliver` gets the batches in no fixed order.
  void run(const Cases& cases, Schedule& schedule, Backend& backend, Control& control,
           const Deliver& deliver);

 private:
  struct Worker {
    int threads = 0;
    int case_index = -1;  ///< That of its last grant.
    int wish = 0;         ///< Above 0 while it waits for an answer.
  };

  /// Waits for a report, and notes what it says of its sender, whose rank it returns.
  int hear(Report& report);

  Link& link_;
  std::string purpose_;
  std::vector<Worker> workers_;  ///< By rank.
  int present_;
  int threads_ = 0;
};

}  // namespace drmpc
