#include "host/backend/pipeline.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <exception>
#include <utility>

namespace drmpc {
namespace {

struct Job {
  std::shared_ptr<Runner> runner;  ///< A case's memory is freed with its last job.
  int iterations = 1;
  Batch batch;
  std::exception_ptr failure;
};

/// Cuts the work into batches, preparing each case when its turn comes.
class JobSource {
 public:
  JobSource(const Work& work, Backend& backend) : work_(work), backend_(backend) {}

  std::optional<Job> next() {
    if (rest_.count == 0) {
      const std::optional<SequenceRange> more = work_.take(size_);
      if (!more) return {};
      if (!runner_ || more->case_index != rest_.case_index) prepare(more->case_index);
      rest_ = *more;
    }
    const SequenceRange range{rest_.case_index, rest_.first, std::min(size_, rest_.count)};
    rest_ = {rest_.case_index, range.end(), rest_.count - range.count};
    return Job{runner_, iterations_, {range, {}, {}}, {}};
  }

 private:
  void prepare(int case_index) {
    const CompiledScenario& scenario = work_.scenario(case_index);
    runner_.reset();
    runner_ = backend_.prepare(scenario);
    size_ = runner_->batch_size(std::max<std::int64_t>(work_.total, 1));
    iterations_ = scenario.study.iterations;
  }

  const Work& work_;
  Backend& backend_;
  std::shared_ptr<Runner> runner_;
  SequenceRange rest_;
  int size_ = 1;
  int iterations_ = 1;
};

}  // namespace

void run_study(const Work& work, Backend& backend, Control& control, const Deliver& deliver) {
  JobSource source(work, backend);
  // A failure travels down the pipeline in its job, so every batch before it is still delivered.
  std::exception_ptr failure;
  bool is_source_broken = false;
  const auto cut = [&](tbb::flow_control& flow) {
    std::optional<Job> job;
    try {
      if (!control.stop && !is_source_broken) job = source.next();
    } catch (...) {
      job.emplace().failure = std::current_exception();
      is_source_broken = true;
    }
    if (!job) flow.stop();
    return std::move(job).value_or(Job{});
  };
  const auto compute = [&](Job job) {
    try {
      if (!job.failure) job.runner->run(job.batch, control);
    } catch (...) {
      job.failure = std::current_exception();
    }
    job.runner.reset();
    job.batch.count = static_cast<int>(job.batch.outcomes.size() / job.iterations);
    return job;
  };
  const auto hand_over = [&](const Job& job) {
    if (failure) return;
    try {
      if (job.failure) std::rethrow_exception(job.failure);
      if (job.batch.count > 0) deliver(job.batch);
    } catch (...) {
      failure = std::current_exception();
      control.stop = true;
    }
  };

  // It takes both to run more threads than there are cores. The limit is the whole process's, so
  // it is never set lower than usual.
  const int threads = backend.threads();
  std::optional<tbb::global_control> limit;
  if (threads > tbb::this_task_arena::max_concurrency())
    limit.emplace(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena(threads).execute([&] {
    using tbb::filter_mode;
    tbb::parallel_pipeline(
        kBatchesPerThread * static_cast<std::size_t>(threads),
        tbb::make_filter<void, Job>(filter_mode::serial_in_order, cut) &
            tbb::make_filter<Job, Job>(filter_mode::parallel, compute) &
            tbb::make_filter<Job, void>(filter_mode::serial_in_order, hand_over));
  });
  if (failure) std::rethrow_exception(failure);
}

void run_range(const CompiledScenario& scenario, const SequenceRange& range, Backend& backend,
               Control& control, const Deliver& deliver) {
  std::optional<SequenceRange> left = range;
  run_study({[&](int) { return std::exchange(left, std::nullopt); },
             [&](int) -> const CompiledScenario& { return scenario; }, range.count},
            backend, control, deliver);
}

}  // namespace drmpc
