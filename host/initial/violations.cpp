#include "host/initial/violations.hpp"

#include <algorithm>
#include <cmath>

namespace drmpc {
namespace {

/// `given` converts a value to what the user would have written.
std::string outside(int step, std::span<const std::string> names, const Vector& low,
                    const Vector& high, const double* values, const auto& given) {
  for (int i = 0; i < std::ssize(names); ++i) {
    const double slack = kMotionTolerance * rounding_unit(std::abs(values[i]));
    if (std::isfinite(values[i]) && values[i] >= low[i] - slack && values[i] <= high[i] + slack)
      continue;
    return fmt::format("at step {}, {} is {:.10g}, outside [{:.12g}, {:.12g}]", step, names[i],
                       given(i, values[i]), given(i, low[i]), given(i, high[i]));
  }
  return "";
}

}  // namespace

std::string broken_limit(const System& system, const Matrix& points, int step) {
  for (int j = system.inputs() - system.added.outputs; j < system.inputs(); ++j) {
    const double value = points[step - 1][system.states() + j];
    const double excess = greater(system.input_min[j] - value, value - system.input_max[j]);
    if (!(excess <= kMotionTolerance * std::max(1.0, system.typical[system.states() + j])))
      return fmt::format("at step {}, {} fails by {:.6g}", step - 1, system.input_names[j], excess);
  }
  const std::string input =
      outside(step - 1, std::span(system.input_names).first(system.given_inputs()),
              system.input_min, system.input_max, points[step - 1] + system.states(),
              [&](int j, double value) { return system.as_given(system.states() + j, value); });
  return input.empty() ? outside(step, system.state_names, system.state_min, system.state_max,
                                 points[step], [](int, double value) { return value; })
                       : input;
}

std::string danger(const Scenario& scenario, HostModel& model, const double* point,
                   const double* before, int step) {
  const Risk& risk = scenario.risk;
  const std::string when =
      fmt::format("{} step {}", risk.between_steps ? "on the segment leading to" : "at", step);
  for (int s = 0; s < scenario.sources(); ++s) {
    const Uncertainty& source = scenario.source(s);
    const Vector g = model.g(s, point, before, step);
    for (int l = 0; l < source.support.rows; ++l) {
      if (g[l] <= risk.delta + kRiskTolerance) continue;
      return fmt::format("{}, with {}support point {} ({}){}, {}", when,
                         risk.within_bins && source.bin_min.rows > 0 ? "the bin of " : "", l,
                         source.point_text(l), s == 0 ? "" : " of " + source.key(),
                         std::isfinite(g[l])
                             ? fmt::format("g is {:.6g}, and risk.delta is {}", g[l], risk.delta)
                             : "risk.g has no finite value");
    }
  }
  if (!risk.separation) return "";
  const double shortfall = model.g(scenario.sources(), point, before, step)[0] - risk.delta;
  if (shortfall <= kRiskTolerance) return "";
  if (scenario.is_agent()) return when + ", another agent is too close";
  return fmt::format("{}, the gap between two robots is {:.6g}, and risk.separation is {}", when,
                     *risk.separation - shortfall, *risk.separation);
}

std::string danger(const Scenario& scenario, HostModel& model, const Matrix& points, int step) {
  // Step 0 is checked as part of the first segment.
  if (step == 0 && scenario.risk.between_steps) return "";
  return danger(scenario, model, points[std::min(step, points.rows - 1)],
                points[std::clamp(step - 1, 0, points.rows - 1)], step);
}

int last_checked_step(const Scenario& scenario, const Matrix& points) {
  const int steps = points.rows - 1;
  return scenario.varies_in_time() && scenario.system.rests
             ? std::max(steps, max_steps_for(scenario.mpc, steps))
             : steps;
}

}  // namespace drmpc
