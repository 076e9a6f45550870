#include "host/initial/reach.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/formula/interval.hpp"
#include "host/layout/problem_view.hpp"
#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

using Box = std::vector<Interval>;

Interval add_product(Interval sum, double factor, Interval term) {
  return enclose(Op::kAdd, sum, enclose(Op::kMultiply, {factor, factor}, term));
}

/// `box` has the states, then the inputs.
Box next_box(const Scenario& scenario, const Box& box) {
  const System& system = scenario.system;
  if (system.a.rows == 0) return enclose(scenario.formulas.graph, scenario.formulas.next, box);
  Box next(system.states());
  for (int i = 0; i < system.states(); ++i) {
    next[i] = {system.c[i], system.c[i]};
    for (int j = 0; j < system.width(); ++j) {
      const double factor = j < system.states() ? system.a[i][j] : system.b[i][j - system.states()];
      if (factor != 0) next[i] = add_product(next[i], factor, box[j]);
    }
  }
  return next;
}

/// A message if a formula of g is over the limit throughout the box, for some support point; or
/// empty.
std::string certain_danger(const Scenario& scenario, Box box, int step) {
  const Uncertainty& uncertainty = scenario.uncertainty;
  const Formulas& formulas = scenario.formulas;
  const std::size_t first = box.size();
  for (int l = 0; l < uncertainty.support.rows && !formulas.g.empty(); ++l) {
    box.resize(first);
    for (int c = 0; c < uncertainty.support.columns; ++c)
      box.push_back({uncertainty.support[l][c], uncertainty.support[l][c]});
    const double least =
        std::ranges::max(enclose(formulas.graph, formulas.g, box), {}, &Interval::low).low;
    if (!(least > scenario.risk.delta + 100 * kRiskTolerance)) continue;
    std::vector<std::string> names;
    for (int i = 0; i < scenario.system.states(); ++i) {
      if (scenario.g_reads(i)) names.push_back(scenario.system.state_names[i]);
    }
    return fmt::format(
        "{} must take risk.g over risk.delta at step {}, where it is {:.5g} or more{}",
        fmt::join(names, " and "), step, least,
        uncertainty.is_given ? " for " + uncertainty.point_text(l) : "");
  }
  return "";
}

/// The first of `conditions` that fails throughout the box; or null.
const Condition* certain_failure(const Graph& graph, const std::vector<Condition>& conditions,
                                 const Box& box) {
  const double slack = 100 * kMotionTolerance;
  for (const Condition& one : conditions) {
    const Box bounds = enclose(graph, std::array{one.excess, one.when}, box);
    if (bounds[1].low > 0 &&
        (bounds[0].low > slack || (one.is_equality && bounds[0].high < -slack)))
      return &one;
  }
  return nullptr;
}

/// Advances the box to `step`, within the limits. Returns a message if a state must pass a limit.
std::string advance(const Scenario& scenario, Box& box, int step) {
  const System& system = scenario.system;
  // The box is widened at each step by far more than the error that verification allows.
  const double slack = 100 * kMotionTolerance *
                       rounding_unit(std::max(as_eigen(system.start).cwiseAbs().maxCoeff(),
                                              as_eigen(system.target).cwiseAbs().maxCoeff()));
  const Box next = next_box(scenario, box);
  box.back() = {1.0 * step, 1.0 * step};
  for (int i = 0; i < system.states(); ++i) {
    const double low = next[i].low - slack;
    const double high = next[i].high + slack;
    const bool is_above = low > system.state_max[i];
    if (is_above || high < system.state_min[i]) {
      return fmt::format("{} must pass its limit of {} at step {}, where it is {:.5g} or {}",
                         system.state_names[i],
                         is_above ? system.state_max[i] : system.state_min[i], step,
                         is_above ? next[i].low : next[i].high, is_above ? "more" : "less");
    }
    box[i] = {greater(low, system.state_min[i]), lesser(high, system.state_max[i])};
  }
  return "";
}

/// A message if the task can end nowhere in the box; or empty.
std::string shortfall_in(const Scenario& scenario, const Box& box) {
  const System& system = scenario.system;
  for (int i = system.states() - 1; system.rests && i >= 0; --i) {
    const double nearest = std::clamp(system.target[i], box[i].low, box[i].high);
    if (system.is_angle(i) || nearest == system.target[i]) continue;
    return fmt::format("in that time {} can get no nearer to its target of {} than {:.4g}",
                       system.state_names[i], system.target[i], nearest);
  }
  const Condition* unmet = certain_failure(scenario.formulas.graph, scenario.formulas.goal, box);
  return unmet == nullptr ? "" : fmt::format("in that time \"{}\" cannot be met", unmet->text);
}

}  // namespace

Reach bound_reach(const Scenario& scenario, int steps) {
  const System& system = scenario.system;
  const Formulas& formulas = scenario.formulas;
  Box box;
  for (const double value : system.start) box.push_back({value, value});
  for (int j = 0; j < system.inputs(); ++j)
    box.push_back({system.input_min[j], system.input_max[j]});
  box.push_back({0, 0});
  Reach reach{"", steps + 1, ""};
  for (int step = 1; step <= steps; ++step) {
    // Once the end may have been reached, the task may be over; but one that rests must go on
    // resting.
    const bool may_be_over = reach.fewest_steps <= steps;
    if (may_be_over && !system.rests) break;
    const Condition* broken =
        may_be_over ? nullptr : certain_failure(formulas.graph, formulas.constraints, box);
    reach.proof_of_infeasibility =
        broken != nullptr ? fmt::format("\"{}\" must fail at step {}", broken->text, step - 1)
                          : advance(scenario, box, step);
    if (reach.proof_of_infeasibility.empty() && !may_be_over)
      reach.proof_of_infeasibility = certain_danger(scenario, box, step);
    if (!reach.proof_of_infeasibility.empty()) break;
    if (may_be_over || step < system.duration) continue;
    reach.shortfall = shortfall_in(scenario, box);
    if (reach.shortfall.empty()) reach.fewest_steps = step;
  }
  return reach;
}

}  // namespace drmpc
