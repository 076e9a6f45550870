#include "host/study/study.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <exception>

namespace drmpc {
namespace {

struct Job {
  std::shared_ptr<Runner> runner;  ///< A case's memory is freed with its last job.
  Batch batch;
  std::exception_ptr failure;
};

/// Cuts the cases into batches, preparing each case when its turn comes.
class JobSource {
 public:
  JobSource(const Cases& cases, Backend& backend) : cases_(cases), backend_(backend) {}

  bool done() const { return case_index_ == std::ssize(cases_.list); }

  Job next() {
    const int sequences = cases_.first().study.sequences;
    if (first_ == 0) runner_ = backend_.prepare(cases_.list[case_index_].scenario);
    const int size = runner_->batch_size(std::ssize(cases_.list) * sequences);
    Job job{runner_, {case_index_, first_, std::min(size, sequences - first_), {}, {}}, {}};
    first_ += job.batch.count;
    if (first_ == sequences) {
      first_ = 0;
      ++case_index_;
      runner_.reset();
    }
    return job;
  }

 private:
  const Cases& cases_;
  Backend& backend_;
  std::shared_ptr<Runner> runner_;
  int case_index_ = 0;
  int first_ = 0;
};

}  // namespace

void run_study(const Cases& cases, Backend& backend, Control& control,
               const std::function<void(const Batch&)>& deliver) {
  JobSource source(cases, backend);
  // A failure travels down the pipeline in its job, so every batch before it is still delivered.
  std::exception_ptr failure;
  const auto cut = [&](tbb::flow_control& flow) {
    if (source.done() || control.stop) {
      flow.stop();
      return Job{};
    }
    try {
      return source.next();
    } catch (...) {
      return Job{{}, {}, std::current_exception()};
    }
  };
  const auto compute = [&](Job job) {
    try {
      if (!job.failure) job.runner->run(job.batch, control);
    } catch (...) {
      job.failure = std::current_exception();
    }
    job.runner.reset();
    return job;
  };
  const auto hand_over = [&](const Job& job) {
    if (control.stop) return;
    try {
      if (job.failure) std::rethrow_exception(job.failure);
      deliver(job.batch);
    } catch (...) {
      failure = std::current_exception();
      control.stop = true;
    }
  };

  // It takes both to run more threads than there are cores.
  const int threads = backend.threads();
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena(threads).execute([&] {
    using tbb::filter_mode;
    tbb::parallel_pipeline(
        4 * static_cast<std::size_t>(threads),
        tbb::make_filter<void, Job>(filter_mode::serial_in_order, cut) &
            tbb::make_filter<Job, Job>(filter_mode::parallel, compute) &
            tbb::make_filter<Job, void>(filter_mode::serial_in_order, hand_over));
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace drmpc
