#include "host/model/constraint_view.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "host/formula/batch.hpp"
#include "host/formula/convexity.hpp"
#include "host/formula/enclosure.hpp"
#include "host/model/formula_view.hpp"
#include "host/model/zones.hpp"

namespace drmpc {
namespace {

using Expressions = std::vector<Expression>;

/// The pieces of g, in the lane array of kernels/model/constraint_formulas.hpp.
struct Pieces {
  Pieces(const Scenario& own, Side side)
      : scenario(own),
        w_size((side == Side::kExact ? 1 : 2) * own.uncertainty.support.columns),
        graph(w_slot + w_size + 1 + static_cast<int>(own.formulas.g.size())) {}

  Expression state_at(Expression state, Expression back) {
    const Expression before = time + 1 + state;
    if (state >= states || back == graph.constant(0)) return state;
    if (back == graph.constant(1)) return before;
    return graph.make(Op::kAdd, state,
                      graph.make(Op::kMultiply, back, graph.make(Op::kSubtract, before, state)));
  }

  /// An upper bound on piece `g` of the scenario, over the fractions from `back` to `further` of
  /// the segment back to the step before.
  Expression between(Expression g, Expression back, Expression further) {
    std::vector<Enclosure> box;
    for (Expression i = 0; i < time; ++i) {
      const Expression one = state_at(i, back);
      const Expression other = state_at(i, further);
      box.push_back(one == other ? Enclosure{one, one}
                                 : Enclosure{graph.make(Op::kMin, one, other),
                                             graph.make(Op::kMax, one, other)});
    }
    box.push_back(
        {graph.make(Op::kSubtract, time, further), graph.make(Op::kSubtract, time, back)});
    const int components = scenario.uncertainty.support.columns;
    for (int c = 0; c < components; ++c)
      box.push_back({w_slot + c, w_slot + w_size - components + c});
    return enclose(graph, scenario.formulas.graph, {&g, 1}, box).front().high;
  }

  Expression at_fraction(Expression g, Expression back) { return between(g, back, back); }

  void add_formulas(bool swept) {
    for (const Expression g : scenario.formulas.g) {
      if (swept && !is_linear_along_a_segment(scenario, g)) {
        const Expression fraction = w_slot + w_size + 1 + static_cast<int>(sought.size());
        const Expression value = all.emplace_back(at_fraction(g, fraction));
        sought.push_back({graph.derivatives({&value, 1}, fraction).front(), value,
                          between(g, fraction, w_slot + w_size)});
        continue;
      }
      all.push_back(at_fraction(g, graph.constant(0)));
      if (swept) all.push_back(at_fraction(g, graph.constant(1)));
    }
  }

  Expression dot(const Expressions& a, const Expressions& b) {
    Expression sum = graph.constant(0);
    for (std::size_t i = 0; i < a.size(); ++i)
      sum = graph.make(Op::kAdd, sum, graph.make(Op::kMultiply, a[i], b[i]));
    return sum;
  }

  /// Adds a piece that is over delta when two robots are too close, at their closest on the segment
  /// if `swept` is set. A body counts as the disc that it covers when it turns.
  void add_gap(const Robot& one, const Robot& other, bool swept) {
    Expressions apart;
    Expressions move;
    for (int a = 0; a < scenario.geometry.axes; ++a) {
      const auto between = [&](int first) {
        return graph.make(Op::kSubtract, first + one.position[a], first + other.position[a]);
      };
      apart.push_back(between(0));
      move.push_back(graph.make(Op::kSubtract, between(0), between(time + 1)));
    }
    const Expression nearest = graph.make(Op::kRatio, dot(apart, move), dot(move, move));
    const Expression back =
        graph.make(Op::kMin, graph.make(Op::kMax, nearest, graph.constant(0)), graph.constant(1));
    for (std::size_t a = 0; swept && a < apart.size(); ++a)
      apart[a] = graph.make(Op::kSubtract, apart[a], graph.make(Op::kMultiply, back, move[a]));
    const double least =
        scenario.risk.separation.value_or(0) + one.radius + other.radius + one.reach + other.reach;
    all.push_back(graph.make(Op::kSubtract, graph.constant(scenario.risk.delta + least),
                             graph.make(Op::kSqrt, dot(apart, apart))));
  }

  /// Whether no derivative in the time or in these slots of the states depends on w.
  bool only_shift(std::vector<int> slots) {
    slots.push_back(time);
    return sought.empty() && std::ranges::none_of(slots, [&](int slot) {
             const std::vector<bool> used = graph.used_by(graph.derivatives(all, slot));
             return std::count(used.begin() + w_slot, used.begin() + w_slot + w_size, true) > 0;
           });
  }

  const Scenario& scenario;
  int states = scenario.system.states();
  int time = states + scenario.system.inputs();
  int w_slot = time + 1 + states;
  int w_size;
  Graph graph;
  Expressions all;
  std::vector<Expressions> sought;  ///< The derivative, the value and the bound of each.
};

}  // namespace

bool is_linear_along_a_segment(const Scenario& scenario, Expression g) {
  Graph own = scenario.formulas.graph;
  const int time = scenario.system.width();
  for (Expression moving = 0; moving <= time; ++moving) {
    if (moving >= scenario.system.states() && moving < time) continue;
    const std::vector<bool> used = own.used_by(own.derivatives({&g, 1}, moving));
    if (std::count(used.begin(), used.begin() + time + 1, true) > 0) return false;
  }
  return true;
}

Reads reads_of(const Scenario& scenario, bool swept) {
  const Geometry& geometry = scenario.geometry;
  std::set<int> states;
  for (const Robot& robot : geometry.robots) {
    if (!geometry.obstacles.empty() || scenario.risk.separation)
      states.insert(robot.position, robot.position + geometry.scene_axes());
  }
  for (int state = 0; state < scenario.system.states(); ++state) {
    if (scenario.g_reads(state)) states.insert(state);
  }
  Reads reads{{states.begin(), states.end()}, {states.begin(), states.end()}};
  const int width = scenario.system.states() + scenario.system.inputs();
  for (const int state : swept ? states : std::set<int>()) {
    reads.slots.push_back(width + 1 + state);
    reads.offsets.push_back(state - width);
  }
  return reads;
}

Boxes guarded_boxes(const Scenario& scenario, int source) {
  const Uncertainty& own = scenario.source(source);
  return scenario.risk.within_bins ? Boxes{own.lowest(), own.highest()}
                                   : Boxes{own.support, own.support};
}

ConstraintMaker::ConstraintMaker(const Scenario& scenario, ProblemMemory& memory)
    : scenario_(scenario),
      memory_(memory),
      point_size_(scenario.system.width() + 1 + scenario.system.states() +
                  scenario.system.added.outputs) {}

ConstraintFormulas ConstraintMaker::make_formulas(int source, Side side, bool swept,
                                                  bool has_tangents) {
  Pieces pieces(scenario_, side);
  if (source == 0) pieces.add_formulas(swept);
  const std::vector<Robot>& robots = scenario_.geometry.robots;
  for (std::size_t i = 0; source == scenario_.sources() && i < robots.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) pieces.add_gap(robots[i], robots[j], swept);
  }
  ConstraintFormulas formulas{};
  formulas.count = static_cast<int>(pieces.all.size());
  formulas.w_slot = pieces.w_slot;
  formulas.collision = scenario_.risk.collision;
  if (pieces.all.empty()) return formulas;
  formulas.w_size = source == 0 ? pieces.w_size : 0;
  Graph& graph = pieces.graph;
  std::vector<SoughtPiece> sought;
  sought.reserve(pieces.sought.size());
  int reserved = 0;
  for (int fraction = pieces.w_slot + pieces.w_size; const Expressions& outputs : pieces.sought) {
    sought.push_back({keep_program(graph, {outputs[0], outputs[1]}, memory_, reserved),
                      keep_program(graph, {outputs[2]}, memory_, reserved),
                      are_concave(graph, {&outputs[1], 1}, std::array{++fraction})});
  }
  formulas.sought_count = static_cast<int>(sought.size());
  formulas.sought = memory_.keep(sought);
  const auto keep_batch = [&](const Expressions& outputs) {
    const CompiledBatch batch = compile_batch(graph, outputs, pieces.w_slot, reserved);
    point_size_ = std::max(point_size_, batch.slots);
    Program shared = batch.shared.view();
    shared.code = memory_.keep(batch.shared.code);
    shared.knots = memory_.keep(batch.shared.knots);
    return BatchProgram{shared, memory_.keep(batch.code), static_cast<int>(batch.code.size()),
                        batch.first_input, batch.first_output};
  };
  formulas.values = keep_batch(pieces.all);
  if (!has_tangents) return formulas;

  const std::vector<int> reads = reads_of(scenario_, swept).slots;
  std::vector<Expressions> derivatives;
  derivatives.reserve(reads.size());
  for (const int slot : reads) derivatives.push_back(graph.derivatives(pieces.all, slot));
  Expressions planes;
  std::vector<int> first_use{0};
  std::vector<int> uses;
  for (std::size_t f = 0; f < pieces.all.size(); ++f) {
    const std::vector<bool> used = graph.used_by({&pieces.all[f], 1});
    Expression offset = pieces.all[f];
    for (std::size_t c = 0; c < reads.size(); ++c) {
      if (!used[reads[c]]) continue;
      uses.push_back(reads[c]);
      offset =
          graph.make(Op::kSubtract, offset,
                     graph.make(Op::kMultiply, planes.emplace_back(derivatives[c][f]), reads[c]));
    }
    planes.push_back(offset);
    first_use.push_back(static_cast<int>(uses.size()));
  }
  formulas.tangents = keep_batch(planes);
  formulas.tangent_count = static_cast<int>(planes.size());
  formulas.first_use = memory_.keep(first_use);
  formulas.uses = memory_.keep(uses);
  formulas.are_concave = are_concave(graph, pieces.all, reads);
  Expressions negated;
  for (const Expression piece : pieces.all) negated.push_back(graph.make(Op::kNegate, piece));
  formulas.are_convex = are_concave(graph, negated, reads);
  formulas.only_shift = source == 0 && scenario_.formulas.g.size() == 1 && pieces.only_shift(reads);
  return formulas;
}

ConstraintView ConstraintMaker::make(int source, const Boxes& boxes, bool swept,
                                     bool has_tangents) {
  const Side side = boxes.are_points() ? Side::kExact : Side::kUpper;
  ConstraintFormulas formulas = make_formulas(source, side, swept, has_tangents);
  Vector w;
  for (int l = 0; formulas.w_size > 0 && l < boxes.low.rows; ++l) {
    w.insert(w.end(), boxes.low[l], boxes.low[l] + boxes.low.columns);
    if (side == Side::kUpper) w.insert(w.end(), boxes.high[l], boxes.high[l] + boxes.high.columns);
  }
  formulas.w = memory_.keep(w);
  if (const Vector zones =
          source == 0 ? zones_of(scenario_, boxes, reads_of(scenario_, false).slots) : Vector();
      !zones.empty()) {
    formulas.zones = memory_.keep(zones);
    formulas.zone_count = static_cast<int>(scenario_.formulas.g.size());
  }
  const Reads reads = reads_of(scenario_, swept);
  const bool is_of_neighbours = scenario_.is_agent() && source == scenario_.sources();
  return {is_of_neighbours ? make_neighbour_scene(scenario_, swept, memory_)
                           : make_scene(scenario_, source, boxes, swept, memory_),
          formulas,
          static_cast<int>(reads.slots.size()),
          scenario_.varies_in_time(),
          scenario_.varies_in_time() || scenario_.is_agent(),
          memory_.keep(reads.slots),
          memory_.keep(reads.offsets),
          0};
}

ConstraintView ConstraintMaker::for_controller(int source) {
  const Matrix certain(1, 1);
  const Boxes boxes =
      source < scenario_.sources() ? guarded_boxes(scenario_, source) : Boxes{certain, certain};
  ConstraintView view =
      make(source, boxes, scenario_.risk.between_steps && scenario_.is_constrained(), true);
  if (view.scene.obstacle_count > 0) view.formulas.only_shift = false;
  if (!scenario_.risk.is_convex() && !view.formulas.only_shift) view.formulas.are_convex = false;
  // The zones hold at the support points, and the samples' mean lies between those.
  if (scenario_.risk.constraint == RiskConstraint::kNominal) view.formulas.zones = nullptr;
  // w changes no gap by more than its travel. So a pair whose gap is that much wider than a safe
  // one is never the closest pair while some support point is unsafe.
  const double safe_gap = std::max(scenario_.risk.clearance - scenario_.risk.delta, 0.0);
  if (view.formulas.count == 0) view.scene.distant_gap = safe_gap + view.scene.travel_of_w;
  return view;
}

ConstraintView ConstraintMaker::for_scoring(int source, const Boxes& boxes, bool swept) {
  return make(source, boxes, swept, false);
}

}  // namespace drmpc
