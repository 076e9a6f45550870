#include "host/compile/breaches.hpp"

#include <algorithm>
#include <cmath>

namespace drmpc {
namespace {

std::string outside(int step, const std::vector<std::string>& names, const Vector& low,
                    const Vector& high, const double* values) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double slack = kMotionTolerance * rounding_unit(std::abs(values[i]));
    if (std::isfinite(values[i]) && values[i] >= low[i] - slack && values[i] <= high[i] + slack)
      continue;
    return fmt::format("at step {}, {} is {:.10g}, outside [{}, {}]", step, names[i], values[i],
                       low[i], high[i]);
  }
  return "";
}

}  // namespace

std::string broken_limit(const System& system, const Matrix& points, int step) {
  const std::string input = outside(step - 1, system.input_names, system.input_min,
                                    system.input_max, points[step - 1] + system.states());
  return input.empty()
             ? outside(step, system.state_names, system.state_min, system.state_max, points[step])
             : input;
}

std::string danger(const Scenario& scenario, HostModel& model, const double* point, int step) {
  if (!scenario.is_constrained()) return "";
  const Uncertainty& uncertainty = scenario.uncertainty;
  const Vector g = model.g(point, step);
  for (int l = 0; l < uncertainty.support.rows; ++l) {
    if (std::isfinite(g[l]) && g[l] <= scenario.risk.delta + kRiskTolerance) continue;
    return fmt::format(
        "at step {}, with support point {} ({}), {}", step, l, uncertainty.point_text(l),
        std::isfinite(g[l]) ? fmt::format("g is {:.6g}, and delta is {}", g[l], scenario.risk.delta)
                            : "risk.g has no finite value");
  }
  return "";
}

int last_checked_step(const Scenario& scenario, const Matrix& points) {
  const int steps = points.rows - 1;
  return scenario.varies_in_time() ? std::max(steps, max_steps_for(scenario.mpc, steps)) : steps;
}

}  // namespace drmpc
