#include "host/initial/whole/shooting.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/lower/goal.hpp"
#include "host/lower/matrices.hpp"
#include "host/lower/scales.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {
namespace {

/// With more, the model keeps only the cost's second derivatives.
constexpr double kMostOperations = 2e6;
constexpr std::size_t kMostHazards = 32;

Expression gentle_cost(const System& system, Graph& graph) {
  Expression sum = graph.constant(0);
  for (Expression j = system.states(); j < system.states() + system.given_inputs(); ++j)
    sum =
        graph.add_scaled(sum, 1 / std::pow(system.typical[j], 2), graph.make(Op::kMultiply, j, j));
  return sum;
}

void add_hazards(const Scenario& scenario, std::deque<HostModel>& hazards) {
  Scenario robust = as_search(scenario, Aim::kGentle);
  robust.formulas.next.clear();
  robust.formulas.outputs.clear();
  robust.system.added.outputs = 0;
  robust.system.a = Matrix(robust.system.states(), robust.system.states());
  robust.system.b = Matrix(robust.system.states(), robust.system.inputs());
  if (robust.geometry.obstacles.size() + robust.formulas.g.size() > kMostHazards) {
    hazards.emplace_back(robust);
    return;
  }
  Scenario part = robust;
  part.geometry.obstacles.clear();
  part.formulas.g.clear();
  if (part.risk.separation) hazards.emplace_back(part);
  part.risk.separation.reset();
  for (const Expression g : robust.formulas.g) {
    part.formulas.g = {g};
    hazards.emplace_back(part);
  }
  part.formulas.g.clear();
  for (const Shape& shape : robust.geometry.obstacles) {
    part.geometry.obstacles = {shape};
    hazards.emplace_back(part);
  }
}

std::vector<int> states_that_g_reads(const Scenario& scenario) {
  std::vector<int> read;
  const Geometry& geometry = scenario.geometry;
  for (int i = 0; i < scenario.system.states(); ++i) {
    const auto is_of = [&](const Robot& robot) {
      return std::count(robot.position, robot.position + geometry.axes + (robot.turn != 0 ? 1 : 0),
                        i) > 0;
    };
    if (scenario.g_reads(i) || std::ranges::any_of(geometry.robots, is_of)) read.push_back(i);
  }
  return read;
}

class ShootingProgram final : public BandedProgram {
 public:
  ShootingProgram(StageModel& model, Matrix guess, const std::vector<int>& followed)
      : model_(model), points_(std::move(guess)) {
    choose_scales();
    for (int t = 0; t <= steps_; ++t) {
      for (int i = 0; i < chosen_; ++i) add_limits(t, i);
      if (t < steps_ || system_.added.flag > 0) add_results(t);
      if (t < steps_) add_hazards_of(t);
    }
    scale_cost();
    if (!followed.empty()) cost_factor_ *= 1e-3;
    for (int t = 0; t <= steps_; ++t) {
      for (const int i : followed) {
        if (is_free(t, i)) anchors_.emplace_back(t * chosen_ + i, points_[t][i] / scales_[i]);
      }
    }
  }

  int stages() const override { return steps_ + 1; }
  int band_width() const override { return chosen_ + states_; }
  std::span<const ConstraintRow> rows() const override { return rows_; }

  Vector variables() const {
    Vector z;
    for (int t = 0; t <= steps_; ++t) {
      for (int i = 0; i < chosen_; ++i) z.push_back(points_[t][i] / scales_[i]);
    }
    return z;
  }

  const Matrix& points_at(const Vector& z) {
    for (int t = 0; t <= steps_; ++t) {
      for (int i = 0; i < chosen_; ++i) {
        if (is_free(t, i)) points_[t][i] = z[t * chosen_ + i] * scales_[i];
      }
    }
    return points_;
  }

  double evaluate(const Vector& z, Vector& values) override {
    points_at(z);
    values.resize(rows_.size());
    double cost = 0;
    for (int t = 0, row = 0; t <= steps_; ++t) {
      const std::span<const double> results = (*model_.values)(point(t));
      cost += results.back();
      for (; row < std::ssize(terms_) && terms_[row].stage == t; ++row) {
        const Term& own = terms_[row];
        values[row] = own.factor * (value_of(own, results) - own.limit);
      }
    }
    cost *= cost_factor_;
    for (const auto& [k, value] : anchors_) cost += pull() * (z[k] - value) * (z[k] - value) / 2;
    return cost;
  }

  void differentiate(const Vector& z, const Vector& multipliers, Derivatives& derivatives,
                     Band& hessian) override {
    points_at(z);
    derivatives.cost.assign(z.size(), 0);
    derivatives.rows.assign(gradient_size_, 0);
    for (int t = 0, first = 0, end = 0; t <= steps_; ++t, first = end) {
      Vector weights(model_.results);
      weights.back() = cost_factor_;
      for (; end < std::ssize(terms_) && terms_[end].stage == t; ++end) {
        const Term& own = terms_[end];
        if (own.kind == kDynamics || own.kind == kOutput)
          weights[own.index] += own.factor * multipliers[end];
      }
      const Matrix jacobian = differentiate_stage(t, weights, hessian);
      std::copy_n(jacobian[model_.results - 1], chosen_,
                  &derivatives.cost[std::size_t{1} * t * chosen_]);
      for (int row = first; row < end; ++row)
        write_gradient(terms_[row], jacobian, &derivatives.rows[rows_[row].gradient]);
    }
    for (double& entry : derivatives.cost) entry *= cost_factor_;
    for (const auto& [k, value] : anchors_) {
      derivatives.cost[k] += pull() * (z[k] - value);
      hessian(k, k) += pull();
    }
  }

 private:
  enum Kind : std::uint8_t { kLimit, kDynamics, kOutput, kHazard };

  /// A constraint is `factor * (value - limit)`.
  struct Term {
    Kind kind;
    int stage;
    int index;  ///< Of the variable, the result, or the hazard.
    double factor;
    double limit;
    int source = 0;
  };

  std::span<const double> point(int t) const { return {points_[t], points_[t + 1]}; }

  double pull() const { return 10.0 / stages(); }

  bool is_free(int t, int i) const {
    if (i >= states_) return t < steps_;
    return t > 0 && (i != system_.added.clock || i == 0) && (t < steps_ || system_.added.flag > 0);
  }

  /// A state that travels far in small steps is measured by a hundred of those.
  void choose_scales() {
    scales_ = system_.typical;
    for (int i = 0; i < states_; ++i) {
      const double travel = std::abs(points_[steps_][i] - points_[0][i]);
      if (travel > scales_[i] / 2)
        scales_[i] = std::max(scales_[i], travel) * std::min(1.0, 100.0 / steps_);
    }
  }

  void add(const Term& term, bool is_equality) {
    const int first = term.stage * chosen_ + (term.kind == kLimit ? term.index : 0);
    const int count = term.kind == kLimit ? 1 : chosen_ + (term.kind == kOutput ? 0 : states_);
    rows_.push_back({first, count, gradient_size_, is_equality});
    gradient_size_ += count;
    terms_.push_back(term);
  }

  void add_range(Kind kind, int t, int index, double scale, double low, double high) {
    if (high < kInfinity) add({kind, t, index, 1 / scale, high}, low == high);
    if (low > -kInfinity && low != high) add({kind, t, index, -1 / scale, low}, false);
  }

  void add_limits(int t, int i) {
    if (!is_free(t, i)) return;
    const bool is_state = i < states_;
    add_range(kLimit, t, i, scales_[i],
              is_state ? system_.state_min[i] : system_.input_min[i - states_],
              is_state ? system_.state_max[i] : system_.input_max[i - states_]);
  }

  void add_results(int t) {
    for (int i = 0; t < steps_ && i < states_; ++i) add({kDynamics, t, i, 1 / scales_[i], 0}, true);
    // An output that does not apply at this step is exactly 0 wherever the point is.
    Vector moved(point(t).begin(), point(t).end());
    for (int i = 0; i < chosen_; ++i) moved[i] += is_free(t, i) ? scales_[i] / (7.3 + i) : 0;
    const std::span<const double> there = (*model_.values)(moved);
    const Vector other(there.begin(), there.end());
    const std::span<const double> here = (*model_.values)(point(t));
    for (int k = states_, j = system_.inputs() - system_.added.outputs; j < system_.inputs();
         ++j, ++k) {
      if (here[k] != 0 || other[k] != 0)
        add_range(kOutput, t, k, scales_[states_ + j], system_.input_min[j], system_.input_max[j]);
    }
  }

  /// Each hazard is scaled as the smallest of the states that it reads.
  void add_hazards_of(int t) {
    constexpr double kMargin = 1e-7;
    const Scenario& scenario = model_.scenario;
    double scale = kInfinity;
    for (const int i : model_.states_of_hazards) scale = std::min(scale, scales_[i]);
    for (int h = 0; h < std::ssize(model_.hazards); ++h) {
      const Model& view = model_.hazards[h].view();
      for (int s = 0; s < view.sources; ++s) {
        if (!view.constraint_of<ScalarTeam>(s).is_empty())
          add({kHazard, t, h, 1 / scale, scenario.risk.delta - kMargin * scale, s}, false);
      }
    }
  }

  double value_of(const Term& own, std::span<const double> results) {
    if (own.kind == kLimit) return points_[own.stage][own.index];
    if (own.kind == kHazard) return hazard(own);
    return results[own.index] - (own.kind == kDynamics ? points_[own.stage + 1][own.index] : 0);
  }

  double hazard(const Term& own) {
    return std::ranges::max(model_.hazards[own.index].g(own.source, points_[own.stage + 1],
                                                        points_[own.stage], own.stage + 1));
  }

  /// The cost's gradient is made to have entries that add up to 1.
  void scale_cost() {
    Derivatives derivatives;
    Band unused(stages() * chosen_, band_width());
    differentiate(variables(), Vector(rows_.size()), derivatives, unused);
    double sum = 0;
    for (const double entry : derivatives.cost) sum += std::abs(entry);
    for (int k = 0; k < stages() * chosen_; ++k) sum += 0.1 * std::abs(unused(k, k));
    if (sum > 0 && sum < kInfinity) cost_factor_ = 1 / sum;
  }

  /// Returns the results' derivatives by the scaled variables, and adds the second ones to
  /// `hessian`.
  Matrix differentiate_stage(int t, const Vector& weights, Band& hessian) {
    Vector arguments(point(t).begin(), point(t).end());
    arguments.push_back(t);
    arguments.insert(arguments.end(), weights.begin(), weights.end());
    const double* value = (*model_.derivatives)(arguments).data();
    const auto scale = [&](int i) { return is_free(t, i) ? scales_[i] : 0; };
    const auto take = [&](double factor) {
      return std::abs(*value++) < kInfinity ? factor * value[-1] : 0;
    };
    Matrix jacobian(model_.results, chosen_);
    for (const auto [row, column] : model_.first) jacobian[row][column] = take(scale(column));
    for (const auto [row, column] : model_.second)
      hessian(t * chosen_ + row, t * chosen_ + column) += take(scale(row) * scale(column));
    for (int i = 0; i < chosen_; ++i)
      hessian(t * chosen_ + i, t * chosen_ + i) += is_free(t, i) ? 0 : 1;
    return jacobian;
  }

  void write_gradient(const Term& own, const Matrix& jacobian, double* gradient) {
    if (own.kind == kLimit) {
      *gradient = own.factor * scales_[own.index];
    } else if (own.kind == kHazard) {
      differentiate_hazard(own, gradient);
    } else {
      for (int i = 0; i < chosen_; ++i) gradient[i] = own.factor * jacobian[own.index][i];
      if (own.kind == kDynamics && is_free(own.stage + 1, own.index))
        gradient[chosen_ + own.index] = -1;
    }
  }

  /// The kernels give only the values of g, so this takes central differences.
  void differentiate_hazard(const Term& own, double* gradient) {
    constexpr double kStep = 1e-6;
    for (int later = model_.scenario.risk.between_steps ? 0 : 1; later <= 1; ++later) {
      for (const int i : model_.states_of_hazards) {
        if (!is_free(own.stage + later, i)) continue;
        double& entry = points_[own.stage + later][i];
        const double middle = entry;
        entry = middle + kStep * scales_[i];
        const double above = hazard(own);
        entry = middle - kStep * scales_[i];
        const double slope = own.factor * (above - hazard(own)) / (2 * kStep);
        gradient[later * chosen_ + i] = std::isfinite(slope) ? slope : 0;
        entry = middle;
      }
    }
  }

  StageModel& model_;
  const System& system_ = model_.scenario.system;
  Matrix points_;
  int steps_ = points_.rows - 1;
  int states_ = system_.states();
  int chosen_ = model_.chosen;
  Vector scales_;
  double cost_factor_ = 1;
  std::vector<std::pair<int, double>> anchors_;  ///< Each followed variable, and its guess.
  std::vector<Term> terms_;
  std::vector<ConstraintRow> rows_;
  std::size_t gradient_size_ = 0;
};

/// Sets all that is not a variable: the ends, the clock and the flag.
void pin(const Scenario& scenario, Matrix& points) {
  const System& system = scenario.system;
  const int steps = points.rows - 1;
  std::ranges::copy(system.start, points[0]);
  if (system.added.flag == 0)
    std::ranges::copy(Goal(scenario).nearest({points[steps], points[steps + 1]}), points[steps]);
  std::fill(points[steps] + system.states(), points[steps + 1], 0);
  for (int t = 0; t <= steps; ++t) {
    if (system.added.clock > 0) points[t][system.added.clock] = t;
    if (system.added.flag > 0) points[t][system.added.flag] = t == steps ? 1 : 0;
  }
}

}  // namespace

StageModel::StageModel(const Scenario& task, bool has_own_cost)
    : scenario(task),
      chosen(task.system.states() + task.system.given_inputs()),
      results(task.system.states() + task.system.added.outputs + 1) {
  const int width = task.system.width();
  Graph source = task.formulas.graph;
  std::vector<Expression> all = dynamics_of(task, source);
  std::ranges::copy(task.formulas.outputs, std::back_inserter(all));
  all.push_back(has_own_cost ? task.formulas.stage.value_or(source.constant(0))
                             : gentle_cost(task.system, source));
  Graph graph(width + 1 + results);
  std::vector<Expression> variables(source.variables(), graph.constant(0));
  std::iota(variables.begin(), variables.begin() + width + 1, 0);
  all = graph.substitute(source, all, variables);
  values = std::make_unique<Evaluation>(graph, all);

  const bool is_exact = 1.0 * graph.size() * chosen * chosen < kMostOperations;
  std::vector<Expression> entries;
  std::vector<Expression> gradient(chosen, graph.constant(0));
  const auto keep = [&](Expression value, Entry entry, std::vector<Entry>& list) {
    if (value == graph.constant(0)) return;
    entries.push_back(value);
    list.push_back(entry);
  };
  for (Expression i = 0; i < chosen; ++i) {
    for (int k = 0; const Expression slope : graph.derivatives(all, i)) {
      if (is_exact || k == results - 1)
        gradient[i] =
            graph.make(Op::kAdd, gradient[i], graph.make(Op::kGate, width + 1 + k, slope));
      keep(slope, {k++, i}, first);
    }
  }
  for (Expression j = 0; j < chosen; ++j) {
    for (int i = j; const Expression bend : graph.derivatives(std::span(gradient).subspan(j), j))
      keep(bend, {i++, j}, second);
  }
  derivatives = std::make_unique<Evaluation>(graph, entries);
  add_hazards(task, hazards);
  states_of_hazards = states_that_g_reads(task);
  double points = 0;
  for (int s = 0; s < task.sources(); ++s) points += task.source(s).support.rows;
  const double each_hazard =
      (task.geometry.has_bodies() ? 1500 : 100) * (task.risk.between_steps ? 20 : 1);
  operations = 1000 + graph.size() + 3 * std::pow(chosen, 3) +
               each_hazard * points *
                   static_cast<double>(task.geometry.obstacles.size() + task.formulas.g.size());
}

Optimum optimise(StageModel& model, Matrix guess, const std::vector<int>& followed,
                 const SolverSettings& settings, const std::function<bool()>& may_go_on) {
  const System& system = model.scenario.system;
  pin(model.scenario, guess);
  ShootingProgram program(model, std::move(guess), followed);
  const Solution found = solve(program, program.variables(), settings, may_go_on);
  Optimum optimum{program.points_at(found.z), 0, found.has_converged};
  Matrix& points = optimum.points;
  const int steps = points.rows - 1;
  for (int t = 0; t < steps; ++t) {
    for (int i = 0; i < system.states(); ++i)
      points[t + 1][i] = std::clamp(points[t + 1][i], system.state_min[i], system.state_max[i]);
    for (int j = 0; j < system.given_inputs(); ++j) {
      double& input = points[t][system.states() + j];
      input = std::clamp(input, system.input_min[j], system.input_max[j]);
    }
  }
  for (int t = 0; t <= steps; ++t) {
    const std::span<const double> results = (*model.values)({points[t], points[t + 1]});
    optimum.cost += results.back();
    for (int i = 0; t < steps && i < system.states(); ++i) {
      const double slack =
          kMotionTolerance * std::max(0.02 * system.typical[i], 1e-5 * std::abs(results[i]));
      if (!(std::abs(results[i] - points[t + 1][i]) <= slack)) optimum.obeys_dynamics = false;
    }
    if (t < steps || system.added.flag > 0)
      std::ranges::copy(results.subspan(system.states(), system.added.outputs),
                        points[t + 1] - system.added.outputs);
  }
  return optimum;
}

}  // namespace drmpc
