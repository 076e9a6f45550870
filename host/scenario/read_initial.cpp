// The initial trajectory, on which every guarantee rests.
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/scenario/host_model.hpp"
#include "host/scenario/limits.hpp"
#include "host/scenario/read.hpp"

namespace drmpc {
namespace {

/// How far the inputs may leave the system from the target; the last state is then set to it.
constexpr double kArrivalTolerance = 1e-7;

void check_limits(const Field& where, int step, const std::vector<std::string>& names,
                  const Vector& low, const Vector& high, const double* values) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double slack = kMotionTolerance * rounding_unit(std::abs(values[i]));
    where.require(
        std::isfinite(values[i]) && values[i] >= low[i] - slack && values[i] <= high[i] + slack,
        "breaks a limit: at step {}, {} is {:.10g}, outside [{}, {}]; change the inputs "
        "or widen the limit",
        step, names[i], values[i], low[i], high[i]);
  }
}

/// What makes this point unsafe at this time; empty if nothing does.
std::string danger(const Scenario& scenario, HostModel& model, const double* point, int step) {
  if (!scenario.is_constrained()) return "";
  const Matrix& support = scenario.uncertainty.support;
  const Vector g = model.g(point, step);
  for (int l = 0; l < support.rows; ++l) {
    if (std::isfinite(g[l]) && g[l] <= scenario.risk.delta + kRiskTolerance) continue;
    return fmt::format("at step {}, with support point {} (w = {}), {}", step, l,
                       fmt::join(support[l], support[l] + support.columns, ", "),
                       std::isfinite(g[l])
                           ? fmt::format("g is {:.6g}, and delta is {}", g[l], scenario.risk.delta)
                           : "risk.g has no finite value");
  }
  return "";
}

Matrix drive_with(const Field& inputs, const System& system, HostModel& model) {
  const std::vector<Field> rows = inputs.items();
  const int states = system.states();
  const int steps = static_cast<int>(rows.size());
  inputs.require(steps >= 1 && steps <= limits::kSteps, "has {} rows; give from 1 to {}", steps,
                 limits::kSteps);
  const Matrix values = inputs.matrix({steps, "step"}, {system.inputs(), "input"});
  Matrix points(steps + 1, states + system.inputs());
  std::ranges::copy(system.start, points[0]);
  for (int t = 0; t < steps; ++t) {
    std::copy_n(values[t], system.inputs(), points[t] + states);
    check_limits(rows[t], t, system.input_names, system.input_min, system.input_max, values[t]);
    std::ranges::copy(model.next(points[t]), points[t + 1]);
    check_limits(rows[t], t + 1, system.state_names, system.state_min, system.state_max,
                 points[t + 1]);
  }
  const double slack = std::max(kArrivalTolerance, kMotionTolerance * rounding_unit(points));
  for (int i = 0; i < states; ++i) {
    inputs.require(
        std::abs(points[steps][i] - system.target[i]) <= slack,
        "misses the target: after step {}, {} is {:.10g} and should be {}; end within {} "
        "of it, or leave the key out to have inputs found",
        steps, system.state_names[i], points[steps][i], system.target[i], slack);
  }
  std::ranges::copy(system.target, points[steps]);
  return points;
}

/// Finds a trajectory, or says what stands in the way of one.
Matrix find_or_explain(const Field& inputs, const Scenario& scenario, HostModel& model,
                       int max_steps) {
  const auto require_none = [&](const std::string& found, std::string_view place) {
    inputs.require(found.empty(),
                   "is left out, and none can be found, because the {} is unsafe: {}; move it, or "
                   "change the constraint",
                   place, found);
  };
  Vector point = scenario.system.rest();
  // If g varies, the target must be safe at least at the end of the wait there.
  const int last = max_steps > 0 ? max_steps : usual_max_steps(0);
  require_none(danger(scenario, model, point.data(), scenario.varies_in_time() ? last : 0),
               "target");
  std::ranges::copy(scenario.system.start, point.begin());
  require_none(danger(scenario, model, point.data(), 0), "start");

  const auto [found, is_blocked] = find_initial_trajectory(scenario, max_steps);
  if (found) return *found;
  const char* cause =
      is_blocked
          ? "the limits allow one, but the risk constraint, held for every support point, blocked "
            "each way that was tried"
          : "even with no risk constraint, the dynamics and limits did not lead to the target";
  inputs.fail(
      fmt::format("is left out, and no trajectory of up to {} steps was found: {}. The search is "
                  "local, so one may still "
                  "exist: give its inputs, or try longer steps",
                  longest_search(scenario), cause));
}

}  // namespace

Matrix read_initial_trajectory(const Field& inputs, const Scenario& scenario, int max_steps) {
  HostModel model(scenario);
  Matrix points = inputs ? drive_with(inputs, scenario.system, model)
                         : find_or_explain(inputs, scenario, model, max_steps);
  const int steps = points.rows - 1;
  const int waits_until = max_steps > 0 ? max_steps : usual_max_steps(steps);
  const std::vector<Field> rows = inputs.items();
  for (int t = 0; t <= (scenario.varies_in_time() ? std::max(steps, waits_until) : steps); ++t) {
    const double* point = points[std::min(t, steps)];
    const Field& where = t >= 1 && t <= std::ssize(rows) ? rows[t - 1] : inputs;
    const char* remedy = t == 0 ? "move the start" : "steer the initial trajectory";
    const std::string found = danger(scenario, model, point, t);
    where.require(found.empty(), "is unsafe: {}; {} to where it is safe for every support point",
                  found, t >= steps ? "move the target, where it waits," : remedy);
    const double cost = model.stage_cost(point);
    where.require(cost >= -kMotionTolerance && cost < kInfinity,
                  "has a stage cost of {} at step {}; make cost.stage finite and never negative",
                  cost, t);
  }
  return points;
}

}  // namespace drmpc
