#include "host/cases/route.hpp"

#include <algorithm>

#include "host/cases/compile.hpp"
#include "host/initial/nominal_run.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

Matrix find_route(Scenario given, const Watch& watch) {
  given.controller = {};
  given.formulas.terminal.reset();
  given.mpc.max_steps = 0;
  given.study.iterations = 1;
  try {
    const Matrix points = compile(given, {}, watch).initial;
    Matrix route(points.rows, given.system.states());
    for (int t = 0; t < route.rows; ++t) std::copy_n(points[t], route.columns, route[t]);
    return route;
  } catch (const InputError&) {
    return {};
  }
}

CompiledScenario compile_with_route(Scenario given, const Watch& watch) {
  CompiledScenario compiled = compile(given);
  if (!compiled.controller.prediction.has_guide || !given.is_constrained()) return compiled;
  NominalRun run = nominal_run(compiled, true, watch);
  if (run.has_stalled) {
    given.controller.prediction.route = find_route(given, watch);
    return compile(std::move(given));
  }
  compiled.nominal = std::move(run.points);
  return compiled;
}

CompiledScenario compile_and_try(Scenario given, const Watch& watch) {
  CompiledScenario compiled = compile_with_route(std::move(given), watch);
  if (compiled.nominal.rows == 0) compiled.nominal = nominal_run(compiled, false, watch).points;
  return compiled;
}

}  // namespace drmpc
