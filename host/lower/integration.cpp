#include "host/lower/integration.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/formula/compile.hpp"
#include "host/support/limits.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

// Errors are fractions of the furthest that the state ever is from its target.
constexpr double kWorthAWarning = 0.01;
constexpr double kAccurate = 1e-4;

Expressions runge_kutta_step(Graph& graph, const Expressions& rate, const Expressions& from,
                             double length) {
  Expressions next = from;
  Expressions probe = from;
  for (const auto& [weight, reach] : {std::pair{1.0, 0.5}, {2.0, 0.5}, {2.0, 1.0}, {1.0, 0.0}}) {
    const Expressions derivatives = graph.substitute(graph, rate, probe);
    for (std::size_t i = 0; i < from.size(); ++i) {
      next[i] = graph.add_scaled(next[i], weight * length / 6, derivatives[i]);
      probe[i] = graph.add_scaled(from[i], reach * length, derivatives[i]);
    }
  }
  return next;
}

Expressions state_variables(const System& system) {
  Expressions states(system.states());
  std::iota(states.begin(), states.end(), 0);
  return states;
}

/// One step of `dt`, in any number of substeps.
class Integrator {
 public:
  explicit Integrator(const Scenario& scenario) : scenario_(scenario) {}

  Vector step(Vector point, int substeps) {
    const System& system = scenario_.system;
    if (!programs_.contains(substeps)) {
      Graph graph(static_cast<int>(point.size()));
      const Expressions rate =
          graph.substitute(scenario_.formulas.graph, scenario_.formulas.rate, {});
      programs_[substeps] = compile(
          graph, runge_kutta_step(graph, rate, state_variables(system), system.dt / substeps));
    }
    const CompiledProgram& compiled = programs_[substeps];
    const Program program = compiled.view();
    point.resize(compiled.slots);
    for (int k = 0; k < substeps; ++k)
      std::copy_n(run(program, LaneArray<ScalarTeam>{point.data()}).data, system.states(),
                  point.begin());
    point.resize(system.states());
    return point;
  }

  /// The next state by a much finer integration; empty if that is beyond the limits, or does not
  /// converge.
  Vector exact_step(const Vector& point) {
    const System& system = scenario_.system;
    Vector before = step(point, 2 * system.substeps);
    for (int substeps = 4 * system.substeps; substeps <= 16 * limits::kSubsteps; substeps *= 2) {
      Vector after = step(point, substeps);
      bool agree = true;
      bool is_allowed = true;
      for (int i = 0; i < system.states(); ++i) {
        const double size =
            std::abs(after[i] - system.target[i]) + std::abs(point[i] - system.target[i]);
        agree = agree && size < kInfinity &&
                std::abs(after[i] - before[i]) <= kAccurate * size + 1e-12 * std::abs(point[i]);
        is_allowed =
            is_allowed && after[i] >= system.state_min[i] && after[i] <= system.state_max[i];
      }
      if (agree) return is_allowed ? after : Vector();
      before = std::move(after);
    }
    return {};
  }

 private:
  const Scenario& scenario_;
  std::map<int, CompiledProgram> programs_;
};

/// Some of the points, each also with the inputs at their limits, where plans will take them.
std::vector<Vector> probes_along(const System& system, const Matrix& points) {
  std::vector<Vector> probes;
  for (int t = 0; t < points.rows; t += 1 + t / 4) {
    probes.emplace_back(points[t], points[t] + points.columns);
    for (const Vector* limits : {&system.input_min, &system.input_max}) {
      Vector probe(points[t], points[t] + points.columns);
      for (int j = 0; j < system.inputs(); ++j) {
        if (std::isfinite((*limits)[j])) probe[system.states() + j] = (*limits)[j];
      }
      probes.push_back(std::move(probe));
    }
  }
  return probes;
}

}  // namespace

Expressions integrate(Graph& graph, const Expressions& rate, double length,
                      const Scenario& scenario) {
  Expressions next(rate.size());
  std::iota(next.begin(), next.end(), 0);
  for (int k = 0; k < scenario.system.substeps; ++k) {
    next = runge_kutta_step(graph, rate, next, length / scenario.system.substeps);
    scenario.key.member(k == 0 ? "system.rate" : "system.substeps")
        .require(graph.size() <= limits::kOperations, "takes the formulas past {} operations; {}",
                 limits::kOperations, k == 0 ? "simplify them" : fmt::format("keep it to {}", k));
  }
  return next;
}

Expressions discretise(Scenario& scenario) {
  return integrate(scenario.formulas.graph, scenario.formulas.rate, scenario.system.dt, scenario);
}

std::string integration_fault(const Scenario& scenario, const Matrix& points) {
  if (scenario.formulas.rate.empty()) return "";
  const System& system = scenario.system;
  Integrator integrator(scenario);
  std::vector<std::pair<Vector, Vector>> steps;
  Vector travel(system.states(), 1e-300);
  for (const Vector& probe : probes_along(system, points)) {
    Vector exact = integrator.exact_step(probe);
    if (exact.empty()) continue;
    for (int i = 0; i < system.states(); ++i) {
      travel[i] = std::max({travel[i], std::abs(probe[i] - system.target[i]),
                            std::abs(exact[i] - system.target[i]), 1e-9 * std::abs(probe[i])});
    }
    steps.emplace_back(probe, std::move(exact));
  }
  struct Miss {
    double fraction = 0;
    int state = 0;
    double from = 0;
    double found = 0;
    double exact = 0;
  };
  const auto worst_miss = [&](int substeps) {
    Miss worst;
    for (const auto& [from, exact] : steps) {
      const Vector found = integrator.step(from, substeps);
      for (int i = 0; i < system.states(); ++i) {
        const double fraction = lesser(std::abs(found[i] - exact[i]) / travel[i], kInfinity);
        if (fraction > worst.fraction) worst = {fraction, i, from[i], found[i], exact[i]};
      }
    }
    return worst;
  };
  const Miss miss = worst_miss(system.substeps);
  if (miss.fraction <= kWorthAWarning) return "";
  int enough = 2 * system.substeps;
  while (enough <= limits::kSubsteps && worst_miss(enough).fraction > 3 * kAccurate) enough *= 2;
  return fmt::format(
      "system.dt is too long for {} of RK4: {} goes from {:.3g} to {:.3g}, where exact integration "
      "gives {:.3g}, so the figures describe a different system. {}.",
      system.substeps == 1 ? "one step" : fmt::format("{} steps", system.substeps),
      system.state_names[miss.state], miss.from, miss.found, miss.exact,
      enough <= limits::kSubsteps ? fmt::format("Set system.substeps = {}", enough)
                                  : "Shorten system.dt, and raise system.substeps");
}

}  // namespace drmpc
