#include "host/backend/drawing_runners.hpp"

#include <mutex>

#include "host/layout/draws/drawn_parameters.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

class RecordingRunner final : public Runner {
 public:
  RecordingRunner(Backend& backend, const CompiledScenario& scenario)
      : runner_(backend.prepare(scenario)),
        names_(HeldParameters::names(scenario)),
        parameters_(scenario),
        iterations_(scenario.study.iterations) {}

  int batch_size(std::int64_t total) const override { return runner_->batch_size(total); }

  void run(Batch& batch, Control& control) override {
    runner_->run(batch, control);
    const int finished = static_cast<int>(batch.outcomes.size()) / iterations_;
    for (std::size_t k = 0; k < names_.size(); ++k)
      batch.parameters[names_[k]] = parameters_.draw(k, batch.first, finished);
  }

 private:
  std::unique_ptr<Runner> runner_;
  std::vector<std::string> names_;
  HeldParameters parameters_;
  int iterations_;
};

/// Every figure that the scenario could have is at its worst, so that no average is flattered.
Outcome outcome_of_no_task(const Scenario& scenario) {
  Outcome outcome{};
  outcome.status = Status::kNotSetUp;
  outcome.cost = kInfinity;
  outcome.collided = scenario.is_constrained();
  outcome.swept_collided = outcome.collided ? 1 : 0;
  outcome.collision_probability = outcome.swept_collision_probability = outcome.swept_collided;
  outcome.true_risk = outcome.robust_risk = outcome.collided ? kInfinity : -kInfinity;
  outcome.robot_contact = scenario.geometry.robots.size() > 1 || scenario.is_agent() ? 1 : 0;
  if (scenario.plant.is_given) outcome.limit_excess = outcome.goal_miss = kInfinity;
  return outcome;
}

/// What the layout of a study's file depends on.
std::vector<std::size_t> sizes_in_file(const Scenario& scenario) {
  std::vector<std::size_t> sizes{scenario.formulas.terms.size(),
                                 static_cast<std::size_t>(scenario.geometry.slots())};
  for (int s = 0; s < scenario.sources(); ++s) sizes.push_back(scenario.source(s).support.rows);
  return sizes;
}

class VaryingRunner final : public Runner {
 public:
  VaryingRunner(Backend& backend, const CompiledScenario& scenario)
      : backend_(backend), nominal_(scenario), parameters_(scenario) {}

  /// The set-up of a sequence may take seconds, so a long batch could leave other threads idle.
  int batch_size(std::int64_t total) const override {
    return static_cast<int>(std::clamp<std::int64_t>(
        total / 128 / backend_.threads(), 1,
        largest_cpu_batch(nominal_.study.iterations, agent_count(nominal_))));
  }

  void run(Batch& batch, Control& control) override {
    for (int number = batch.first; number < batch.end(); ++number) {
      const Vector values = parameters_.draw(number);
      Batch own{{batch.case_index, number, 1}, {}, {}};
      try {
        run_draw(values, own, control);
      } catch (const RunError&) {
        if (!control.stop) throw;
      }
      if (own.outcomes.empty()) return;
      for (std::size_t k = 0; k < values.size(); ++k)
        own.parameters[nominal_.varied[k].name] = {values[k]};
      batch.append(std::move(own));
    }
  }

 private:
  void run_draw(const Vector& values, Batch& batch, Control& control) {
    const Watch watch = [&](const std::string& /*doing*/) {
      if (control.stop) throw RunError("interrupted");
    };
    watch("");
    std::unique_ptr<Runner> runner;
    try {
      const CompiledScenario drawn = fitted(nominal_.with_values(values, watch), batch.first);
      // A GPU uploads every problem through one stream.
      std::unique_lock lock(preparing_, std::defer_lock);
      if (backend_.name() != "cpu") lock.lock();
      runner = make_runner(backend_, drawn);
    } catch (const InputError&) {
      record_no_task(batch);
      control.iterations += nominal_.study.iterations;
      return;
    }
    runner->run(batch, control);
  }

  /// Gives a draw all that has been set in the nominal scenario since it was compiled.
  CompiledScenario fitted(CompiledScenario drawn, int number) const {
    if (sizes_in_file(drawn) != sizes_in_file(nominal_))
      throw RunError(fmt::format(
          "the values that [vary] draws for sequence {} change the terms of the cost, or the "
          "number of support points or of tracks; those must be the same for all sequences",
          number));
    drawn.study = nominal_.study;
    drawn.study.uses_built_in_kernels = true;
    const Risk& written = nominal_.given->risk;
    if (nominal_.risk.radius != written.radius || nominal_.risk.confidence != written.confidence) {
      drawn.risk.radius = nominal_.risk.radius;
      drawn.risk.confidence = nominal_.risk.confidence;
    }
    for (int s = 0; s < drawn.sources(); ++s) {
      if (nominal_.source(s).log) drawn.source(s).log = nominal_.source(s).log;
    }
    if (nominal_.numbers)
      drawn.numbers = std::make_shared<NumberTable>(nominal_.numbers->only(number));
    return drawn;
  }

  void record_no_task(Batch& batch) const {
    const std::size_t iterations = nominal_.study.iterations;
    batch.outcomes.assign(iterations, outcome_of_no_task(nominal_));
    batch.agents.assign(iterations * agent_count(nominal_), batch.outcomes.front());
    batch.metrics.assign(iterations * nominal_.real.metrics.size(), kNan);
    if (batch.first < nominal_.study.keep) batch.kept.emplace_back().length = 1;
    for (const std::string& name : HeldParameters::names(nominal_)) batch.parameters[name] = {kNan};
  }

  Backend& backend_;
  CompiledScenario nominal_;
  VariedParameters parameters_;
  std::mutex preparing_;
};

}  // namespace

std::unique_ptr<Runner> make_runner(Backend& backend, const CompiledScenario& scenario) {
  if (scenario.with_values) return std::make_unique<VaryingRunner>(backend, scenario);
  if (HeldParameters::names(scenario).empty()) return backend.prepare(scenario);
  return std::make_unique<RecordingRunner>(backend, scenario);
}

}  // namespace drmpc
