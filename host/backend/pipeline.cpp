#include "host/backend/pipeline.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <limits>
#include <utility>

#include "host/backend/drawing_runners.hpp"
#include "host/backend/pace.hpp"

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
  JobSource(const Work& work, Backend& backend, Pace& pace)
      : work_(work), backend_(backend), pace_(pace) {}

  std::optional<Job> next() {
    if (rest_.count == 0) {
      const std::optional<SequenceRange> more = work_.take(size());
      if (!more) return {};
      if (!runner_ || more->case_index != rest_.case_index) prepare(more->case_index);
      rest_ = *more;
    }
    const SequenceRange range{rest_.case_index, rest_.first, std::min(size(), rest_.count)};
    rest_ = {rest_.case_index, range.end(), rest_.count - range.count};
    return Job{runner_, iterations_, {range, {}, {}}, {}};
  }

 private:
  /// A multiple of the back end's least batch where possible, so that no warp of a GPU is idle
  /// while the others take a last sequence.
  int size() const {
    const int size =
        std::min(most_, work_.batch_size > 0 ? work_.batch_size : pace_.size(rest_.case_index));
    return size < backend_.least_batch() ? size : size - size % backend_.least_batch();
  }

  void prepare(int case_index) {
    const CompiledScenario& scenario = work_.scenario(case_index);
    if (!backend_.has_policy()) refuse_user_policy(scenario);
    runner_.reset();
    runner_ = make_runner(backend_, scenario);
    most_ = runner_->batch_size(work_.batch_size > 0 ? std::numeric_limits<int>::max()
                                                     : std::max<std::int64_t>(work_.total, 1));
    iterations_ = scenario.study.iterations;
  }

  const Work& work_;
  Backend& backend_;
  Pace& pace_;
  std::shared_ptr<Runner> runner_;
  SequenceRange rest_;
  int most_ = 1;
  int iterations_ = 1;
};

}  // namespace

void run_study(const Work& work, Backend& backend, Control& control, const Deliver& deliver,
               Order order) {
  Pace pace(backend.least_batch());
  JobSource source(work, backend, pace);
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
  const auto attempt = [](Job& job, auto action) {
    try {
      if (!job.failure) action();
    } catch (...) {
      job.failure = std::current_exception();
    }
  };
  const auto compute = [&](Job job) {
    attempt(job, [&] {
      using Clock = std::chrono::steady_clock;
      const Clock::time_point began = Clock::now();
      std::exchange(job.runner, nullptr)->run(job.batch, control);
      pace.note(job.batch.case_index, job.batch.count,
                std::chrono::duration<double>(Clock::now() - began).count());
      job.batch.count = static_cast<int>(job.batch.outcomes.size() / job.iterations);
      if (order == Order::kAny && job.batch.count > 0) deliver(job.batch);
    });
    return job;
  };
  const auto hand_over = [&](Job job) {
    if (failure) return;
    if (order == Order::kInTurn && job.batch.count > 0) attempt(job, [&] { deliver(job.batch); });
    failure = job.failure;
    if (failure) control.stop = true;
  };

  // Running more threads than there are cores needs both the arena and the global limit. The limit
  // applies to the whole process, so it is never lowered.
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
