#include "host/compile/reach.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/compile/model_view.hpp"
#include "host/formula/interval.hpp"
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

/// Says so if a formula of g is over the limit throughout the box, for some support point.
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
    return fmt::format("{} must take risk.g over delta at step {}, where it is {:.5g} or more{}",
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

}  // namespace

Reach bound_reach(const Scenario& scenario, int steps) {
  const System& system = scenario.system;
  // Each step is widened by far more than a verified one may be off.
  const double slack = 100 * kMotionTolerance *
                       rounding_unit(std::max(as_eigen(system.start).cwiseAbs().maxCoeff(),
                                              as_eigen(system.target).cwiseAbs().maxCoeff()));
  Box box;
  for (const double value : system.start) box.push_back({value, value});
  for (int j = 0; j < system.inputs(); ++j)
    box.push_back({system.input_min[j], system.input_max[j]});
  box.push_back({0, 0});
  const Formulas& formulas = scenario.formulas;
  Reach reach{"", steps + 1, ""};
  for (int step = 1; step <= steps; ++step) {
    if (const Condition* broken = certain_failure(formulas.graph, formulas.constraints, box);
        broken != nullptr && reach.fewest_steps > steps) {
      reach.doom = fmt::format("\"{}\" must fail at step {}", broken->text, step - 1);
      return reach;
    }
    const Box next = next_box(scenario, box);
    box.back() = {1.0 * step, 1.0 * step};
    int short_state = -1;
    for (int i = 0; i < system.states(); ++i) {
      const double low = next[i].low - slack;
      const double high = next[i].high + slack;
      const bool is_above = low > system.state_max[i];
      if (is_above || high < system.state_min[i]) {
        reach.doom =
            fmt::format("{} must pass its limit of {} at step {}, where it is {:.5g} or {}",
                        system.state_names[i], is_above ? system.state_max[i] : system.state_min[i],
                        step, is_above ? next[i].low : next[i].high, is_above ? "more" : "less");
        return reach;
      }
      box[i] = {greater(low, system.state_min[i]), lesser(high, system.state_max[i])};
      if (system.rests && !system.is_angle(i) &&
          (system.target[i] < box[i].low || system.target[i] > box[i].high))
        short_state = i;
    }
    // Once the target may have been reached, the task may be over.
    if (reach.fewest_steps > steps) reach.doom = certain_danger(scenario, box, step);
    if (!reach.doom.empty()) return reach;
    const Condition* unmet = certain_failure(formulas.graph, formulas.goal, box);
    if (short_state < 0 && unmet == nullptr && step >= system.duration)
      reach.fewest_steps = std::min(reach.fewest_steps, step);
    if (!system.rests && reach.fewest_steps <= steps) return reach;
    if (step < steps || reach.fewest_steps <= steps) continue;
    if (unmet != nullptr)
      reach.shortfall = fmt::format("in that time \"{}\" cannot be met", unmet->text);
    if (short_state < 0) continue;
    const double target = system.target[short_state];
    reach.shortfall =
        fmt::format("in that time {} can get no nearer to its target of {} than {:.4g}",
                    system.state_names[short_state], target,
                    std::clamp(target, box[short_state].low, box[short_state].high));
  }
  return reach;
}

}  // namespace drmpc
