#include "host/rare/trials.hpp"

#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>

#include "host/backend/pipeline.hpp"

namespace drmpc {

Trials::Trials(CompiledScenario scenario, const Event& event, const StudyHeader& study,
               std::int64_t budget, Backend& backend, Control& control)
    : scenario_(std::move(scenario)),
      backend_(backend),
      control_(control),
      budget_(budget),
      random_(scenario_.study.seed, ~std::uint64_t{0}),
      space_(scenario_, measure_lengths()),
      judge_(event, study, scenario_) {}

RunLengths Trials::measure_lengths() {
  constexpr int kSequences = 32;
  StudySettings& study = scenario_.study;
  study.keep = 0;
  study.uses_built_in_kernels = true;
  control_.iterations = 0;
  control_.total = budget_ * study.iterations;
  std::vector<int> steps;
  run_next(kSequences, [&](const Batch& batch, int place) {
    for (int j = 0; j < study.iterations; ++j)
      steps.push_back(batch.outcomes[place * study.iterations + j].steps);
  });
  std::ranges::sort(steps);
  return {std::max(steps[steps.size() / 2], 1), steps.back()};
}

void Trials::run_next(int count, const std::function<void(const Batch&, int place)>& visit) {
  std::optional<SequenceRange> range = SequenceRange{0, static_cast<int>(used_), count};
  used_ += count;
  const int size =
      std::max(count / (kBatchesPerThread * backend_.threads()) + 1, backend_.least_batch());
  run_study({[&](int) { return std::exchange(range, std::nullopt); },
             [&](int) -> const CompiledScenario& { return scenario_; }, count, size},
            backend_, control_, [&](const Batch& batch) {
              for (int place = 0; place < batch.count; ++place) visit(batch, place);
            });
  if (control_.stop) throw RunError("interrupted");
}

std::vector<Particle> Trials::run(int count, const Place& place) {
  constexpr int kMostNumbers = 1 << 22;  // In one table.
  if (count > left()) throw OutOfSequences();
  const int most = std::max(kMostNumbers / (space_.table(0, 0).values.columns + 1), 1);
  const std::size_t iterations = scenario_.study.iterations;
  std::vector<Particle> all;
  for (int done = 0; done < count; done += most) {
    const auto table = std::make_shared<NumberTable>(
        space_.table(static_cast<int>(used_), std::min(most, count - done)));
    std::vector<std::shared_ptr<TrialRun>> runs(table->values.rows);
    tbb::task_arena(backend_.threads()).execute([&] {
      tbb::parallel_for(0, table->values.rows, [&](int row) {
        const int number = table->first + row;
        runs[row] =
            std::make_shared<TrialRun>(TrialRun{std::vector<float>(dimension()), {}, 0, number});
        Generator own(scenario_.study.seed, number);
        place(done + row, own, runs[row]->point);
        space_.fill(runs[row]->point, table->values[row]);
      });
    });
    scenario_.numbers = table;
    run_next(table->values.rows, [&](const Batch& batch, int at) {
      TrialRun& own = *runs[batch.first + at - table->first];
      own.value = judge_.judge(batch, at, own.margins);
      if (!is_plain_) return;
      plain_.add(own.value);
      tally_.add(Score({&batch.outcomes[at * iterations], iterations}, scenario_.risk.delta));
    });
    all.insert(all.end(), runs.begin(), runs.end());
  }
  return all;
}

std::vector<Particle> Trials::run_plain(int count) {
  if (count > left()) throw OutOfSequences();
  is_plain_ = true;
  std::vector<Particle> all = run(count, [](int, Generator& random, std::span<float> point) {
    for (float& z : point) z = static_cast<float>(random.normal());
  });
  is_plain_ = false;
  return all;
}

NumberTable Trials::numbers_of(const TrialRun& trial) const {
  NumberTable table = space_.table(trial.number, 1);
  space_.fill(trial.point, table.values[0]);
  return table;
}

}  // namespace drmpc
