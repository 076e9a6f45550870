// One case of a scenario file, as the user wrote it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/document/key.hpp"
#include "host/formula/parse.hpp"
#include "host/scenario/plant.hpp"
#include "host/scenario/tracks.hpp"
#include "host/scenario/uncertainty.hpp"
#include "host/support/matrix.hpp"
#include "kernels/policy/policy.hpp"
#include "kernels/risk/sets.hpp"

namespace drmpc {

/// The states and inputs that compiling appends to the user's, and what else it finds.
struct Added {
  int states = 0;
  int inputs = 0;
  int outputs = 0;              ///< How many of those inputs, at their end, are outputs.
  std::vector<int> remembered;  ///< The inputs whose previous values are the first added states.
  int clock = 0;                ///< The state that counts steps; 0 if there is none.
  int disturbance = 0;          ///< As in `PredictiveSettings`.
  int flag = 0;                 ///< `flag` and `earliest` are as in `TerminalCondition`.
  int earliest = 0;
  Vector turns;  ///< As in `Model`, or empty.
};

struct System {
  std::vector<std::string> state_names;
  std::vector<std::string> input_names;
  Matrix a;  ///< Empty, like `b`, if the dynamics are formulas. Compiling fills both if those are
             ///< linear.
  Matrix b;
  Vector c;                ///< x+ = A x + B u + c
  Matrix output_jacobian;  ///< [output][entry of a point], if they are linear. They are 0 at rest.
  double dt = 0;           ///< Set if the dynamics are given as rates.
  int substeps = 1;
  Vector start;
  /// For a task that does not end at rest, this is at first the centre of Q. Compiling replaces it
  /// by a state in the goal.
  Vector target;
  bool rests = true;  ///< Whether the task ends at the target, and not by a goal or a duration.
  int duration = 0;   ///< `duration` and `deadline` are 0 if there is none.
  int deadline = 0;
  std::vector<int> angles;
  /// The states that the target leaves out. Compiling fills them in.
  std::vector<int> free_states;
  /// Empty if it is left out. Compiling finds it, and then measures all inputs from it.
  Vector target_input;
  Vector state_min;
  Vector state_max;
  Vector input_min;
  Vector input_max;
  Vector input_change_max;
  Vector input_start;  ///< Empty if it is left out.
  Added added;
  Vector typical;  ///< How far each state and input is likely to move. Compiling sets it.

  int states() const { return static_cast<int>(state_names.size()); }
  int inputs() const { return static_cast<int>(input_names.size()); }
  int width() const { return states() + inputs(); }
  /// The states and inputs that the user wrote.
  int given_states() const { return states() - added.states; }
  int given_inputs() const { return inputs() - added.inputs; }
  bool is_angle(int state) const { return std::ranges::count(angles, state) > 0; }
  /// `one - other`, wrapped to [-pi, pi] for an angle.
  double difference(int state, double one, double other) const;
  /// The Euclidean distance from `point` to the target, over the user's states.
  double distance_to_target(const double* point) const;
  /// The distance from the start to the target.
  double distance() const { return distance_to_target(start.data()); }
  /// Such as "x = 1, v = 0", of the user's states and then inputs.
  std::string point_text(const Vector& point) const;
  /// Entry `i` of a point, as the user knows it.
  double as_given(int i, double value) const {
    const int input = i - states();
    return input < 0 || input >= std::ssize(target_input) ? value : value + target_input[input];
  }
  /// The point of waiting: the target, with no input.
  Vector rest() const {
    Vector point = target;
    point.resize(state_names.size() + input_names.size());
    return point;
  }
};

/// The numbers of [cost]. A weight that is left out is empty.
struct Weights {
  Matrix q;
  Matrix r;
  Matrix r_change;
  double time = 0;
  bool has_time = false;
};

bool is_definite(const Matrix& weight);

/// A comparison of the scenario.
struct Condition : Relation {
  std::string text;
  /// The position in the user's list. A chain of comparisons gives several conditions with one
  /// place.
  int place = 0;
};

struct NamedFormula {
  std::string name;
  Expression value;
};

/// The graph's variables are the states, the inputs, the time and the components of w.
struct Formulas {
  Graph graph;
  std::vector<Expression> next;  ///< For each state, or empty.
  std::vector<Expression> rate;  ///< For each state, or empty.
  /// The terms of `cost.stage`; after compiling, of the whole cost.
  std::vector<NamedFormula> terms;
  std::optional<Expression> final;
  /// `controller.terminal_cost`. For MPC and MPPI, compiling fills in its default.
  std::optional<Expression> terminal;
  std::vector<Condition> constraints;
  std::vector<Condition> goal;
  std::vector<Expression> g;
  // Compiling makes these.
  /// The sum of the terms, unless `Scenario::quadratic` holds the cost.
  std::optional<Expression> stage;
  std::vector<Expression> outputs;
  std::optional<Expression> meets_goal;
  std::vector<Expression> tail_inputs;  ///< These two are as in `PredictiveSettings`.
  std::vector<Expression> next_centre;

  /// These formulas in the graph `into`, with `values` for the first variables. g takes `g_values`
  /// instead.
  Formulas substituted(Graph into, std::span<const Expression> values,
                       std::span<const Expression> g_values) const;
  /// Every formula but g's.
  std::vector<Expression> of_motion() const;
};

/// A box, ball or polygon, of which `half`, `radius` or `edges` is set.
struct Shape {
  Vector centre;
  Vector half;
  double radius = 0;
  std::vector<Edge> edges;  ///< Relative to `centre`.
  Matrix shift;             ///< [axis][component of w]
  Vector velocity = {};     ///< Empty if it stands still.
  /// The source of the w that shifts it; or `kSeen`, if it moves by itself.
  int source = 0;
  /// If its centre is a formula of the time: how far it has moved, with a row for each step.
  Matrix path = {};
  int walk_source = -1;  ///< The source of a random walk's w.
  std::shared_ptr<const Tracks> tracks = {};

  static constexpr int kSeen = -1;

  bool is_seen() const { return source == kSeen; }
  bool moves() const { return !velocity.empty() || path.rows > 0 || is_seen(); }
  /// The source whose w it reads; or -1 for tracks.
  int source_of_w() const { return is_seen() ? walk_source : source; }

  bool is_shifted() const { return std::ranges::count(shift.values, 0) < std::ssize(shift.values); }
};

struct Geometry {
  int axes = 2;
  std::vector<Robot> robots;
  /// The edges of all robots, if any is a box or a polygon. See kernels/model/scene.hpp.
  std::vector<Edge> outlines;
  std::vector<Shape> obstacles;
  std::vector<Uncertainty> sources;  ///< The obstacles' own, which are numbered from 1.
  /// While an agent's initial trajectory is searched for: the other agents' positions, a row for
  /// each step.
  std::vector<Matrix> others;

  /// The obstacles that move by themselves, in the order of their slots: random walks, then tracks.
  std::vector<const Shape*> movers() const;
  int slots_of(const Shape* mover) const;
  int slots() const;
  bool has_bodies() const { return !outlines.empty(); }
  /// The axes that the kernels see, among which a heading counts.
  int scene_axes() const { return has_bodies() ? 3 : axes; }
};

/// In the order of `Ambiguity`.
std::vector<std::string_view> ambiguity_names();

/// In the order of `RiskConstraint`.
inline constexpr std::array<std::string_view, 5> kConstraintNames{"cvar", "chance", "nominal",
                                                                  "scenario", "conformal"};

struct Risk {
  RiskConstraint constraint = RiskConstraint::kCvar;
  Ambiguity ambiguity = Ambiguity::kTotalVariation;
  double beta = 1;
  double delta = 0;
  double radius = 0;
  double confidence = 0;  ///< If above 0, it sets the radius.
  double clearance = 0;
  Measure measure = Measure::kDistance;
  bool between_steps = false;
  bool within_bins = false;
  std::optional<double> separation;
  double collision = kFormulaCollision;  ///< A formula of g above this is a collision.
  int window = 0;                        ///< 0 if all the samples count.
  bool updates = true;

  /// Whether the constraint is on the worst case over the ambiguity set.
  bool reads_the_set() const {
    return constraint == RiskConstraint::kCvar || constraint == RiskConstraint::kChance;
  }
  /// Whether a convex g gives a convex constraint.
  bool is_convex() const {
    return constraint != RiskConstraint::kChance && constraint != RiskConstraint::kConformal;
  }
  std::string_view constraint_name() const {
    return kConstraintNames[static_cast<int>(constraint)];
  }
};

inline constexpr double kUsualTolerance = 0.01;

struct Mpc {
  int horizon = 1;
  double tolerance = 0;
  int max_steps = 0;  ///< 0 if it is left to its default.
  bool convex_terminal = false;
  bool readmit = false;
  bool refine = false;
  bool tube = false;
  bool ignores_tube = false;   ///< Whether a tube was asked of MPC or MPPI, which have none.
  Matrix initial_inputs = {};  ///< Empty if they are to be found.
  Matrix initial_states = {};  ///< A rough guess of the user's states, or empty.
  Matrix via = {};             ///< A row of states for each waypoint, with NaN for those left out.
  /// For a draw of [vary]: the initial trajectory of the draw that is `rank` nearest to it, from 0.
  /// It has no rows if that draw has none.
  std::function<Matrix(int rank)> nearby = {};
};

inline constexpr int kUsualKeep = 100;

struct StudySettings {
  int iterations = 1;
  int sequences = 1;
  int keep = 0;  ///< At most `sequences`.
  std::uint64_t seed = 0;
  bool abort_on_collision = false;
  /// For a benchmark of the planner, which must not count a plan that was made only once.
  bool plans_every_sequence = false;
  /// For a run of a few seconds that is thrown away, and must not wait for a kernel to compile.
  bool uses_built_in_kernels = false;
  /// For a rare event that needs no integral over a real distribution; see `World`.
  bool scores_only_draws = false;

  bool operator==(const StudySettings&) const = default;
};

/// The settings of one agent of a fleet, whose scenario is otherwise that of a lone robot.
struct Membership {
  std::string name;  ///< Empty if there is no fleet.
  double sensing_range = kInfinity;
  bool shares_samples = false;
  double margin = 0;  ///< What the fleet's widest tube adds to this agent's own `least_distance`.
};

/// What MPC and MPPI look ahead with; see `PredictiveSettings`.
struct Prediction {
  bool is_offset_free = false;
  int rollouts = 0;
  Vector noise = {};  ///< Empty, or like the next two 0, if it is left to its default.
  double temperature = 0;
  double penalty = 0;
  /// The user's states at each step of a trajectory for the terminal cost to follow; or empty.
  Matrix route = {};
  // Compiling sets these.
  std::string terminal_text = {};  ///< What the terminal cost is, to follow "The terminal cost is".
  double cost_size = 1;
  bool has_guide =
      false;  ///< Whether the terminal cost is a guide; see host/lower/terminal_cost.hpp.
  double running_weight = 0;
  bool seeks_arrival = false;
  bool is_quadratic = false;
};

/// The [controller] table, in the form of `PolicySettings`.
struct ControllerTable {
  std::string type = "learning";
  PolicyKind kind = PolicyKind::kLearning;
  int own_states = 0;
  Graph graph{};  ///< Its variables are the states, the inputs, the time and the own states.
  std::vector<std::vector<Expression>> programs = {};
  Vector numbers = {};
  Prediction prediction = {};

  bool learns() const { return kind == PolicyKind::kLearning; }
  bool is_mpc() const { return kind == PolicyKind::kMpc; }
  /// Whether it looks ahead, under a risk constraint.
  bool plans() const { return is_planning(kind); }
};

struct Scenario {
  Key key;  ///< The root key, for errors.
  std::string title;
  System system;
  Weights cost;
  Matrix quadratic;  ///< H of `QuadraticCost`, if compiling finds that the cost is one.
  Uncertainty uncertainty;
  Geometry geometry;
  Formulas formulas;
  Risk risk;
  PlantTable plant;
  RealFormulas real;
  std::vector<NamedDistribution> varied;  ///< Each one's `usual` is its value in this scenario.
  ControllerTable controller;
  Membership agent;
  Mpc mpc;
  Effort effort;
  StudySettings study;
  std::vector<std::string> data_warnings;  ///< What reading has found in its data and overrides.

  bool is_agent() const { return !agent.name.empty(); }
  /// The least distance between two agents' positions. A body counts as the disc that it turns in.
  double least_distance() const {
    return 2 * (geometry.robots[0].radius + geometry.robots[0].reach) +
           risk.separation.value_or(0) + agent.margin;
  }
  /// Source 0 is `uncertainty`.
  int sources() const { return 1 + static_cast<int>(geometry.sources.size()); }
  const Uncertainty& source(int number) const {
    return number == 0 ? uncertainty : geometry.sources[number - 1];
  }
  Uncertainty& source(int number) {
    return number == 0 ? uncertainty : geometry.sources[number - 1];
  }
  /// The number of sources that have a constraint and more than one support point.
  int uncertain_sources() const;
  bool is_constrained() const {
    return !geometry.obstacles.empty() || !formulas.g.empty() || risk.separation;
  }
  bool is_nonlinear() const { return system.a.rows == 0 || quadratic.rows == 0; }
  /// Whether the cost is minimum time, with no other term. The scenario must be compiled.
  bool counts_steps() const {
    return cost.time > 0 && formulas.terms.size() == 1 && system.duration == 0;
  }
  /// Whether a formula of g reads this variable of the graph.
  bool g_reads(Expression variable) const { return formulas.graph.reads(formulas.g, variable); }
  /// Whether a shift or a formula reads this component of a source's w.
  bool reads_component(int number, int component) const;
  bool has_moving_obstacle() const {
    return std::ranges::any_of(geometry.obstacles, &Shape::moves);
  }
  bool has_movers() const { return std::ranges::any_of(geometry.obstacles, &Shape::is_seen); }
  /// The size of a unit of length, given the sizes of a point's units.
  double length_in(const Vector& units) const { return units[geometry.robots[0].position[0]]; }
  bool varies_in_time() const {
    return has_moving_obstacle() || !geometry.others.empty() ||
           g_reads(system.states() + system.inputs());
  }
};

}  // namespace drmpc
