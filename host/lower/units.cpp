#include "host/lower/units.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/host_model.hpp"

namespace drmpc {
namespace {

double power_of_two_near(double value) { return std::exp2(std::round(std::log2(value))); }

/// How far the formulas of g move when a state moves by its unit. It takes the smaller of the
/// values at the start and at the target.
double change_of_g(Scenario scenario, const Vector& units) {
  constexpr double kFlattest = 1e-4;
  scenario.risk = {};
  HostModel model(scenario);
  double least = kInfinity;
  for (Vector point : {scenario.system.start, scenario.system.target}) {
    point.resize(units.size());
    const double here = std::ranges::max(model.g(0, point.data(), point.data(), 0));
    double most = 0;
    for (int i = 0; i < scenario.system.states(); ++i) {
      if (!scenario.g_reads(i)) continue;
      for (const double side : {-1, 1}) {
        Vector near = point;
        near[i] += side * units[i];
        most = greater(std::abs(std::ranges::max(model.g(0, near.data(), near.data(), 0)) - here),
                       most);
      }
    }
    // Far out on a tail, g may hardly move at all, which says nothing of its size elsewhere.
    if (most > 0) least = std::min(least, greater(kFlattest * std::abs(here), most));
  }
  return least < kInfinity ? least : 1;
}

void lower_system(System& system, const Vector& units) {
  const int states = system.states();
  for (Vector* values : {&system.c, &system.start, &system.target, &system.state_min,
                         &system.state_max, &system.typical, &system.added.turns}) {
    for (std::size_t i = 0; i < values->size(); ++i) (*values)[i] /= units[i];
  }
  for (int j = 0; j < system.inputs(); ++j) {
    system.input_min[j] /= units[states + j];
    system.input_max[j] /= units[states + j];
    if (j < system.given_inputs()) system.input_change_max[j] /= units[states + j];
  }
  for (int i = 0; i < system.a.rows; ++i) {
    for (int j = 0; j < states; ++j) system.a[i][j] *= units[j] / units[i];
    for (int j = 0; j < system.inputs(); ++j) system.b[i][j] *= units[states + j] / units[i];
  }
  for (int i = 0, own = system.width() - system.added.outputs; i < system.output_jacobian.rows;
       ++i, ++own) {
    for (int j = 0; j < system.width(); ++j) system.output_jacobian[i][j] *= units[j] / units[own];
  }
}

void lower_formulas(Formulas& formulas, const System& system, const Units& units) {
  Graph graph(formulas.graph.variables());
  std::vector<Expression> point(units.point.size());
  for (int i = 0; i < std::ssize(point); ++i)
    point[i] = graph.make(Op::kMultiply, graph.constant(units.point[i]), i);
  formulas = formulas.substituted(std::move(graph), point, point);
  const auto divide = [&](Expression& value, double unit) {
    value = formulas.graph.make(Op::kMultiply, formulas.graph.constant(1 / unit), value);
  };
  for (std::size_t i = 0; i < formulas.next.size(); ++i) divide(formulas.next[i], units.point[i]);
  for (std::size_t i = units.point.size() - formulas.outputs.size();
       Expression& output : formulas.outputs)
    divide(output, units.point[i++]);
  const std::size_t states = system.states();
  for (std::size_t j = 0; j < formulas.tail_inputs.size(); ++j)
    divide(formulas.tail_inputs[j], units.point[states + j]);
  for (std::size_t i = 0; i < formulas.next_centre.size(); ++i)
    divide(formulas.next_centre[i], units.point[i]);
  for (Expression& piece : formulas.g) divide(piece, units.risk);
  formulas.rate.clear();
}

void lower_edges(std::vector<Edge>& edges, double length) {
  for (Edge& edge : edges) {
    for (double* value : {&edge.start[0], &edge.start[1], &edge.length}) *value /= length;
  }
}

void lower_geometry(Geometry& geometry, const Vector& units, double length) {
  for (Robot& robot : geometry.robots) {
    robot.radius /= length;
    robot.reach /= length;
    robot.turn *= units[robot.position[2]];
  }
  lower_edges(geometry.outlines, length);
  for (Matrix& places : geometry.others) {
    for (double& value : places.values) value /= length;
  }
  for (Shape& shape : geometry.obstacles) {
    for (Vector* values :
         {&shape.centre, &shape.half, &shape.shift.values, &shape.velocity, &shape.path.values}) {
      for (double& value : *values) value /= length;
    }
    shape.radius /= length;
    lower_edges(shape.edges, length);
  }
}

}  // namespace

Matrix Units::lowered(Matrix points) const {
  for (std::size_t i = 0; i < points.values.size(); ++i)
    points.values[i] /= point[i % point.size()];
  return points;
}

Matrix Units::raised(Matrix points) const {
  for (std::size_t i = 0; i < points.values.size(); ++i)
    points.values[i] *= point[i % point.size()];
  return points;
}

Units choose_units(const Scenario& scenario, const Vector& scales) {
  constexpr double kUsualMove = 12;
  // Inputs saturate, and the solver's rounding on an active limit must stay under its tolerance.
  constexpr double kCoarserInputs = 16;
  const Geometry& geometry = scenario.geometry;
  Vector sizes = scales;
  double length = 0;
  for (const bool is_known : {false, true}) {
    for (const Robot& robot : geometry.robots) {
      for (int a = 0; a < geometry.axes; ++a) {
        length = std::max(length, sizes[robot.position[a]]);
        if (is_known) sizes[robot.position[a]] = length;
      }
    }
  }
  // Rounding each state against the first keeps their ratios the same in any common unit.
  const auto unit_of = [&](double size) {
    return power_of_two_near(sizes[0] / kUsualMove) * power_of_two_near(size / sizes[0]);
  };
  Units units;
  for (const double size : sizes) units.point.push_back(unit_of(size));
  for (double& unit : std::span(units.point).subspan(scenario.system.states()))
    unit *= kCoarserInputs;
  const Added& added = scenario.system.added;
  for (int i = scenario.system.given_states(); const int j : added.remembered)
    units.point[i++] = units.point[scenario.system.states() + j];
  for (int i = added.disturbance; i > 0 && i < scenario.system.states(); ++i)
    units.point[i] = units.point[(i - added.disturbance) % scenario.system.given_states()];
  // A constraint then holds to 1e-7 in the user's units too, unless rounding there is larger.
  for (double& unit : std::span(units.point).last(added.outputs))
    unit = std::max(std::min(unit, 64.0), unit / 4096);
  if (const int flag = scenario.system.added.flag; flag > 0) units.point[flag] = 1;
  if (const int clock = scenario.system.added.clock; clock > 0) units.point[clock] = 1;
  if (!geometry.obstacles.empty() || (scenario.formulas.g.empty() && length > 0)) {
    units.risk = unit_of(length);
  } else if (!scenario.formulas.g.empty()) {
    units.risk = power_of_two_near(change_of_g(scenario, units.point));
  }
  return units;
}

Scenario in_units(Scenario scenario, const Units& units) {
  lower_system(scenario.system, units.point);
  for (int i = 0; i < scenario.quadratic.rows; ++i) {
    for (int j = 0; j < scenario.quadratic.rows; ++j)
      scenario.quadratic[i][j] *= units.point[i] * units.point[j];
  }
  lower_formulas(scenario.formulas, scenario.system, units);
  Risk& risk = scenario.risk;
  for (double* value : {&risk.delta, &risk.clearance, &risk.collision}) *value /= units.risk;
  if (!scenario.geometry.robots.empty()) {
    const double length = units.point[scenario.geometry.robots[0].position[0]];
    lower_geometry(scenario.geometry, units.point, length);
    if (risk.separation) *risk.separation /= length;
    scenario.agent.sensing_range /= length;
    scenario.agent.margin /= length;
  }
  scenario.mpc.initial_inputs = {};
  for (std::size_t i = 0; i < scenario.mpc.via.values.size(); ++i)
    scenario.mpc.via.values[i] /= units.point[i % scenario.mpc.via.columns];
  return scenario;
}

}  // namespace drmpc
