#include "host/backend/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// Two searches that choose different plans may end this far apart in cost.
constexpr double kSearchAgreement = 0.01;

/// The relative difference. It is infinite if exactly one of the values is NaN.
double difference(double a, double b) {
  return a == b || (std::isnan(a) && std::isnan(b))
             ? 0
             : lesser(std::abs(a - b) / std::max({1.0, std::abs(a), std::abs(b)}), kInfinity);
}

/// One iteration of one sequence of a batch.
struct Row {
  const Outcome& outcome;
  const KeptSequence& kept;
  std::size_t start;  ///< The iteration's first step in the arrays of `kept`.
  std::span<const double> metrics;

  Row(const Batch& batch, std::size_t iterations, std::size_t sequence, std::size_t row)
      : outcome(batch.outcomes[sequence * iterations + row]),
        kept(batch.kept[sequence]),
        start(row * kept.length) {
    const std::size_t count = batch.metrics.size() / batch.outcomes.size();
    metrics = std::span(batch.metrics).subspan((sequence * iterations + row) * count, count);
  }
};

class Judge {
 public:
  explicit Judge(const CompiledScenario& scenario) : scenario_(scenario) {}

  /// Returns whether the next iteration is comparable too.
  bool judge(const Row& a, const Row& b) {
    if (!scenario_.plant.is_given &&
        !(b.outcome.robust_risk <= scenario_.risk.delta + kRiskTolerance)) {
      return fail("the worst-case CVaR", a.outcome.robust_risk, b.outcome.robust_risk);
    }
    for (int t = 0; t < std::min(a.outcome.steps, b.outcome.steps); ++t) {
      if (!judge_step(a, b, t)) return false;
    }
    for (std::size_t m = 0; m < a.metrics.size(); ++m) {
      if (!agree("a metric", a.metrics[m], b.metrics[m])) return false;
    }
    const auto same = [&](const char* name, auto Outcome::* member) {
      return agree(name, static_cast<double>(a.outcome.*member),
                   static_cast<double>(b.outcome.*member));
    };
    return same("steps", &Outcome::steps) && same("cost", &Outcome::cost) &&
           same("collided", &Outcome::collided) &&
           same("collision_probability", &Outcome::collision_probability) &&
           same("swept_collision_probability", &Outcome::swept_collision_probability) &&
           same("robot_contact", &Outcome::robot_contact) &&
           same("true_risk", &Outcome::true_risk) && same("robust_risk", &Outcome::robust_risk) &&
           same("radius", &Outcome::radius) && same("limit_excess", &Outcome::limit_excess) &&
           same("goal_miss", &Outcome::goal_miss) &&
           same("fallback_steps", &Outcome::fallback_steps) &&
           same("safe_trajectories", &Outcome::safe_trajectories);
  }

  Comparison result;

 private:
  bool fail(const char* name, double a, double b) {
    result.fault = fmt::format("{} is {} where the reference has {}", name, b, a);
    return false;
  }

  bool agree(const char* name, double a, double b) {
    if (difference(a, b) > kAgreement) return fail(name, a, b);
    result.largest_difference = std::max(result.largest_difference, difference(a, b));
    return true;
  }

  bool judge_step(const Row& a, const Row& b, int t) {
    const double cost = a.kept.plan_cost[a.start + t];
    const double other = b.kept.plan_cost[b.start + t];
    // Only a plan that is not proven optimal depends on the search.
    const bool proven = difference(cost, a.kept.plan_bound[a.start + t]) <= kAgreement;
    if (difference(cost, other) > (proven ? kAgreement : kSearchAgreement)) {
      return fail("a plan's cost", cost, other);
    }
    const std::size_t states = a.kept.driven.states.size() / a.kept.plan_cost.size();
    double apart = difference(cost, other);
    for (std::size_t i = 0; i < states; ++i) {
      apart = std::max(apart, difference(a.kept.driven.states[(a.start + t + 1) * states + i],
                                         b.kept.driven.states[(b.start + t + 1) * states + i]));
    }
    if (apart > kAgreement / 100) {
      ++result.switched;
      return false;
    }
    ++result.plans;
    return agree("a plan's cost", cost, other) &&
           agree("an observation", a.kept.observed[a.start + t + 1],
                 b.kept.observed[b.start + t + 1]);
  }

  const CompiledScenario& scenario_;
};

}  // namespace

Batch run_whole(Backend& backend, CompiledScenario scenario, Control& control, int size) {
  const int count = scenario.study.sequences;
  scenario.study.keep = count;
  const std::unique_ptr<Runner> runner = backend.prepare(scenario);
  const std::int64_t counted_before = control.iterations;
  Batch whole;
  while (whole.count < count) {
    Batch part{{0, whole.count, std::min(size > 0 ? size : count, count - whole.count)}, {}, {}};
    runner->run(part, control);
    control.iterations = counted_before;
    if (control.stop) throw RunError("interrupted");
    whole.count += part.count;
    whole.append(std::move(part));
  }
  return whole;
}

Comparison compare(const CompiledScenario& scenario, const Batch& reference, const Batch& other) {
  const std::size_t iterations = scenario.study.iterations;
  Judge judge(scenario);
  for (std::size_t sequence = 0; sequence < reference.kept.size() && judge.result.fault.empty();
       ++sequence) {
    for (std::size_t row = 0; row < iterations; ++row) {
      if (!judge.judge({reference, iterations, sequence, row}, {other, iterations, sequence, row}))
        break;
    }
  }
  Comparison& result = judge.result;
  result.sequences = static_cast<int>(reference.kept.size());
  if (result.fault.empty() && result.plans == 0 && result.switched > 0)
    result.fault = "the first plan of every sequence differs from the reference's";
  return result;
}

}  // namespace drmpc
