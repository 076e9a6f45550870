#include "host/backend/policy_backend.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <deque>
#include <numeric>

#include "host/backend/cpu_backend.hpp"
#include "host/backend/kept_sequence.hpp"
#include "host/layout/simulations.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {
namespace {

/// The sequences in one call. With this many, the cost of calling Python is small beside theirs.
constexpr int kUsualCall = 1024;

class PolicyRunner final : public Runner {
 public:
  PolicyRunner(const CompiledScenario& scenario, const UserPolicy& policy,
               const CpuKernels& kernels, int threads)
      : policy_(policy),
        kernels_(kernels),
        threads_(threads),
        keeper_(scenario),
        user_(scenario),
        views_(scenario, kCpuLanes, arrays_),
        memory_([this] { return ThreadMemory{TeamBlock(views_), {}}; }) {
    for (const NamedDistribution& one : scenario.varied) parameters_[one.name] = one.usual;
  }

  int batch_size(std::int64_t total) const override {
    constexpr std::int64_t kMostBytes = 512 << 20;  // For each thread. Most are never touched.
    const auto fits = kMostBytes / static_cast<std::int64_t>(SequenceBlock::bytes_for(views_));
    return static_cast<int>(
        std::clamp<std::int64_t>(std::min((total + threads_ - 1) / threads_, fits), 1, kUsualCall));
  }

  void run(Batch& batch, Control& control) override {
    ThreadMemory& own = memory_.local();
    while (std::ssize(own.sequences) < batch.count) own.sequences.emplace_back(views_);
    HostMemory scenes;
    std::vector<Simulation> worlds(views_.draws_scenes() ? batch.count : 1, views_.usual);
    for (int k = 0; views_.draws_scenes() && k < batch.count; ++k)
      worlds[k].world = views_.draw_world(batch.first + k, scenes);
    for (int iteration = 1; iteration <= views_.usual.problem.iterations; ++iteration) {
      if (!run_iteration(batch, iteration, worlds, own, control)) return;
      control.iterations += batch.count;
    }
    for (int k = 0; k < batch.count; ++k) {
      const SequenceView& sequence = own.sequences[k].view;
      add_results(views_, sequence.record, batch);
      if (batch.first + k < keeper_.count())
        batch.kept.push_back(keeper_.keep(views_, views_.usual.problem, sequence));
    }
  }

 private:
  struct ThreadMemory {
    TeamBlock team;
    std::deque<SequenceBlock> sequences;
  };

  /// Returns false if it was stopped.
  bool run_iteration(const SequenceRange& range, int iteration,
                     const std::vector<Simulation>& worlds, const ThreadMemory& own,
                     const Control& control) const {
    Observation seen{range.case_index, iteration, 0, std::vector<std::int64_t>(range.count), {}, {},
                     parameters_};
    const Lmpc& problem = views_.usual.problem;
    std::iota(seen.sequences.begin(), seen.sequences.end(), range.first);
    for (Vector inputs; !control.stop; ++seen.step) {
      std::size_t running = 0;
      seen.obstacles.clear();
      seen.states.resize(seen.sequences.size() * user_.states());
      for (std::size_t row = 0; row < seen.sequences.size(); ++row) {
        const auto number = static_cast<std::uint32_t>(seen.sequences[row]);
        const std::size_t k = number - range.first;
        const SequenceView& sequence = own.sequences[k].view;
        const PolicyState& state = sequence.knowledge.state;
        if (seen.step > 0)
          std::copy_n(&inputs[row * user_.inputs()], user_.inputs(), state.own + 1);
        if (!kernels_.run_to_decision(worlds[k % worlds.size()], sequence, own.team.view, number,
                                      iteration, seen.step == 0))
          continue;
        user_.copy_states({state.point, 0, 1}, 1, &seen.states[running * user_.states()]);
        const double* positions = sequence.knowledge.sightings.history +
                                  history_at(problem, problem.prediction, seen.step);
        for (int i = 0; i < problem.seen.size(); ++i)
          seen.obstacles.push_back(positions[i] * problem.risk_unit);
        seen.sequences[running++] = number;
      }
      if (running == 0) return true;
      seen.sequences.resize(running);
      seen.states.resize(running * user_.states());
      inputs = policy_(seen);
    }
    return false;
  }

  const UserPolicy& policy_;
  const CpuKernels& kernels_;
  int threads_;
  Keeper keeper_;
  UserView user_;
  std::map<std::string, double> parameters_;
  HostMemory arrays_;
  Simulations views_;
  tbb::enumerable_thread_specific<ThreadMemory> memory_;
};

class PolicyBackend final : public Backend {
 public:
  PolicyBackend(UserPolicy policy, int threads, std::string_view simd)
      : policy_(std::move(policy)),
        kernels_(cpu_kernels(simd)),
        cpu_(make_cpu_backend(threads, simd)) {}

  std::string name() const override { return cpu_->name(); }
  std::string hardware() const override { return cpu_->hardware(); }
  std::string details() const override { return cpu_->details(); }
  int threads() const override { return cpu_->threads(); }
  int least_batch() const override { return kUsualCall; }
  bool has_policy() const override { return true; }
  std::unique_ptr<Runner> prepare(const CompiledScenario& scenario) override {
    if (scenario.controller.kind != PolicyKind::kExternal) return cpu_->prepare(scenario);
    return std::make_unique<PolicyRunner>(scenario, policy_, kernels_, threads());
  }

 private:
  UserPolicy policy_;
  const CpuKernels& kernels_;
  std::unique_ptr<Backend> cpu_;
};

}  // namespace

std::unique_ptr<Backend> make_policy_backend(UserPolicy policy, int threads,
                                             std::string_view simd) {
  return std::make_unique<PolicyBackend>(std::move(policy), threads, simd);
}

}  // namespace drmpc
