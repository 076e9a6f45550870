// Scores a finished trajectory under the true distribution. Steps and sources are independent, so
//
//   collision probability = 1 - prod_t prod_source (1 - P[a collision at x_t]),
//
// and the swept probability has "on the segment from x_{t-1} to x_t" in place of "at x_t".
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/task.hpp"
#include "kernels/risk/sets.hpp"
#include "kernels/score/cell_probability.hpp"
#include "kernels/score/contact.hpp"
#include "kernels/score/outcome.hpp"
#include "kernels/score/peak_risk.hpp"

namespace drmpc {

/// What is found for each step, from step 1: six probabilities, and whether the drawn w collided at
/// the step and on its segment.
enum StepFigure : std::uint8_t {
  kAtStep,
  kOnSegment,
  kAtNeitherEnd,
  kHidden,
  kUnresolved,
  kBinned,  ///< Of the source in hand.
  kHit,
  kHitOnSegment,
  kStepFigures
};

struct ScoreMemory {
  double* point;     ///< Lanes.
  double* g;         ///< Lanes: [support]
  double* scratch;   ///< Lanes.
  double* collides;  ///< Lanes: [support]
  double* drawn;     ///< [step]
  double* figures;   ///< [figure][step]
  double* membership;
  CellMemory cells;
};

inline ScoreMemory lay_out_score(const Task& problem, const World& world, Workspace& memory) {
  const int steps = problem.padded(problem.max_length);
  return {memory.take(world.point_size, problem.lanes),
          memory.take(world.support, problem.lanes),
          memory.take(problem.risk_scratch, problem.lanes),
          memory.take(problem.support, problem.lanes),
          memory.take(steps),
          memory.take(kStepFigures, steps),
          memory.take(world.membership_scratch),
          lay_out_cells(world.components, problem.lanes, memory)};
}

DRMPC_INLINE void record_skipped_constraint(const World& world, int steps, Outcome& outcome) {
  if (steps < world.late_constraint.least_steps && outcome.status != Status::kNotArrived)
    outcome.skipped_constraint = world.late_constraint.place;
}

template <Team T>
struct Scorer {
  const Task& problem;
  const AmbiguitySet* sets;  ///< [source]: those that the trajectory was planned under.
  const World& world;
  const ScoreMemory& memory;
  Path path;
  int* observed;  ///< [step][source]: the support point drawn, or -1.
  std::uint32_t number;
  int iteration;
  int steps = path.count - 1;
  T team{};

  DRMPC_KERNEL double* figures(StepFigure figure) const {
    return memory.figures + figure * problem.padded(problem.max_length);
  }

  /// The probability of either of two independent events.
  template <class Value>
  DRMPC_KERNEL static Value either(Value one, Value other) {
    return one + (1.0 - one) * lesser(other, 1.0);
  }

  DRMPC_KERNEL void add(StepFigure figure, int first, Real<T> probability) const {
    team.store(figures(figure) + first, either(team.load(figures(figure) + first), probability));
  }

  /// Raises the mark of each support point that collides to at least `mark`, for a run of steps.
  DRMPC_STAGE void mark_collisions(const ConstraintView& constraint, int first, double mark) const {
    const LaneArray<T> marks{memory.collides};
    const LaneArray<T> point{memory.point};
    constraint.load(path, first, point);
    if (!team.any(constraint.may_bind(team, point))) return;
    constraint.for_outcomes(
        point, LaneArray<T>{memory.g},
        [&](int l, Real<T> /*g*/, Mask<T> collides) {
          marks.set(l, greater(marks[l], where(collides, mark)));
        },
        /*needs_g=*/false);
  }

  /// The mass of the support points whose mark is from `least` to `most`.
  DRMPC_STAGE Real<T> marked_mass(Distribution distribution, double least, double most) const {
    const LaneArray<T> marks{memory.collides};
    Real<T> mass = 0.0;
    for (int l = 0; l < distribution.size; ++l)
      mass = mass + where((marks[l] >= least) && (marks[l] <= most), distribution.mass[l]);
    return mass;
  }

  DRMPC_STAGE void score_support_points(const TrueSource& source) const {
    // Marks: it collides inside the segment, at its start, or at its end.
    constexpr double kInside = 1;
    constexpr double kAtStart = 2;
    constexpr double kAtEnd = 3;
    const LaneArray<T> marks{memory.collides};
    for_packs(team, steps, [&](int first) {
      for (int l = 0; l < source.truth.size; ++l) marks.set(l, 0.0);
      mark_collisions(source.at_steps, first + 1 - source.at_steps.lead<T>(), kAtEnd);
      const Real<T> at_step = marked_mass(source.truth, kAtEnd, kAtEnd);
      team.store(figures(kBinned) + first, at_step);
      if (source.real.components > 0) return;
      mark_collisions(source.on_segments, first, kInside);
      const Real<T> on_segment = marked_mass(source.truth, kInside, kAtEnd);
      add(kAtStep, first, at_step);
      add(kOnSegment, first, on_segment);
      Real<T> mark = 0.0;
      const Real<T> drawn = team.load(memory.drawn + first);
      for (int l = 0; l < source.truth.size; ++l)
        mark = select(drawn == static_cast<double>(l), marks[l], mark);
      add(kHit, first, where(mark == kAtEnd, 1.0));
      add(kHitOnSegment, first, where(mark > 0.0, 1.0));
      if (problem.constraint.scene.swept || !team.any(on_segment > at_step)) return;
      mark_collisions(source.at_steps, first, kAtStart);
      add(kAtNeitherEnd, first, marked_mass(source.truth, kInside, kInside));
    });
  }

  /// Lower bounds on the total probabilities of the steps so far. A step that adds far less than
  /// the average need not be resolved to the tolerance by itself.
  struct Totals {
    double at_steps = 0;
    double on_segments = 0;
  };

  DRMPC_STAGE void score_real_distribution(const TrueSource& source, int t, Totals& totals) const {
    const auto search = [&](bool is_on_segment) {
      return CellSearch<T>{source.real, source.cells, memory.cells, memory.point, path,
                           t,           is_on_segment};
    };
    CellProbability<T> segment{search(true)};
    CellProbability<T> end{search(false)};
    const bool moves = segment.search.moves();
    const Probability on_segment =
        segment.find((moves ? totals.on_segments : totals.at_steps) / steps);
    if (on_segment.high == 0) return;
    const Probability at_step = moves ? end.find(totals.at_steps / steps) : on_segment;
    totals = {either(totals.at_steps, at_step.low), either(totals.on_segments, on_segment.low)};

    const auto bin = static_cast<int>(memory.drawn[t - 1]);
    const auto draw = [&](double* cell) {
      source.real.draw_within(
          bin, [&](int c) { return source.draws.uniform(number, iteration, t, 1 + c); }, cell);
    };
    const bool hit_on_segment = bin >= 0 && segment.collides(draw);
    const bool hit = hit_on_segment && end.collides([](double* /*the same cell*/) {});

    // These two differences are counted only where the bounds show that they are above 0.
    const bool is_swept = problem.constraint.scene.swept;
    double unguarded = 0;
    if (!is_swept && on_segment.low > at_step.high) {
      end.earliest = t - 1;
      const Probability at_ends = end.find(on_segment.low + totals.on_segments / steps);
      if (on_segment.low > at_ends.high) unguarded = on_segment.middle() - at_ends.middle();
    }
    const Probability& guarded = is_swept ? on_segment : at_step;
    const double binned = figures(kBinned)[t - 1];
    const double hidden =
        !world.guards_bins && guarded.low > binned ? guarded.middle() - binned : 0;
    const auto doubt = [](const Probability& one) {
      return one.is_resolved ? 0 : one.high - one.low;
    };
    once(team, [&] {
      const auto include = [&](StepFigure figure, double probability) {
        figures(figure)[t - 1] = either(figures(figure)[t - 1], probability);
      };
      include(kAtStep, lesser(at_step.high, on_segment.high));
      include(kOnSegment, on_segment.high);
      include(kAtNeitherEnd, unguarded);
      include(kHidden, hidden);
      include(kUnresolved, greater(doubt(on_segment), doubt(at_step)));
      include(kHit, hit ? 1 : 0);
      include(kHitOnSegment, hit_on_segment ? 1 : 0);
    });
  }

  /// Adds the steps up, on one thread. After a collision that aborts the run, nothing is observed.
  DRMPC_KERNEL void add_up_steps(Outcome& outcome, int last) const {
    outcome.collision_probability = outcome.swept_collision_probability = 0;
    outcome.unguarded_probability = outcome.hidden_probability = 0;
    outcome.unresolved_probability = outcome.unscored_probability = 0;
    outcome.collided = false;
    outcome.swept_collided = 0;
    for (int t = 1; t <= steps; ++t) {
      const auto include = [&](double& probability, StepFigure figure) {
        probability = either(probability, figures(figure)[t - 1]);
      };
      if (t > last) {
        include(outcome.unscored_probability, kAtStep);
        continue;
      }
      include(outcome.collision_probability, kAtStep);
      include(outcome.swept_collision_probability, kOnSegment);
      include(outcome.unguarded_probability, kAtNeitherEnd);
      include(outcome.hidden_probability, kHidden);
      include(outcome.unresolved_probability, kUnresolved);
      for (int s = 0; outcome.collided && world.abort_on_collision && s < world.source_count; ++s)
        observed[t * world.source_count + s] = -1;
      outcome.collided = outcome.collided || figures(kHit)[t - 1] > 0;
      if (figures(kHitOnSegment)[t - 1] > 0) outcome.swept_collided = 1;
    }
    outcome.swept_collision_probability =
        greater(outcome.swept_collision_probability, outcome.collision_probability);
    if (outcome.collided && world.abort_on_collision) outcome.status = Status::kAborted;
  }

  /// Draws w for the steps from 1 to `last`. An observation changes nothing until the iteration
  /// ends, so all of them are drawn at once.
  DRMPC_KERNEL void draw_observations(int last) const {
    const int sources = world.source_count;
    for_each(team, path.count * sources, [&](int entry) {
      const int t = entry / sources;
      observed[entry] = t >= 1 && t <= last
                            ? world.sources[entry % sources].draws.draw(number, iteration, t)
                            : -1;
    });
  }

  /// Draws w, and completes the outcome, with the collisions up to step `last`. The risks of a
  /// whole fleet are left to its agents.
  DRMPC_STAGE void score(Outcome& outcome, int last) const {
    draw_observations(last);
    const PeakRisk<T>& peak = shared(team, [&] {
      return PeakRisk<T>{memory.point, memory.g, memory.scratch, memory.drawn, figures(kBinned),
                         memory.cells, path};
    });
    TailRisk true_risk{{-kInfinity, -kInfinity}, 0};
    double robust_risk = -kInfinity;
    bool can_collide = false;
    for_packs(team, steps, [&](int first) {
      for (int figure = 0; figure < kStepFigures; ++figure)
        team.store(figures(static_cast<StepFigure>(figure)) + first, 0.0);
    });
    for (int s = 0; s < world.source_count; ++s) {
      const TrueSource& source = world.sources[s];
      if (source.at_steps.is_empty()) continue;
      can_collide = true;
      const AmbiguitySet& set = sets[s];
      if (world.agents == nullptr) {
        robust_risk = peak.under(source.guarded, set, robust_risk);
        peak.raise_to_truth(source, set.beta, world.risk_limit, true_risk);
      }
      for_each(team, problem.padded(steps), [&](int k) {
        memory.drawn[k] = k < steps ? observed[(k + 1) * world.source_count + s] : -1;
      });
      score_support_points(source);
      Totals totals;
      for (int t = 1; source.real.components > 0 && t <= steps; ++t) {
        if (t == last + 1) totals = {};  // The later steps make a figure of their own.
        score_real_distribution(source, t, totals);
      }
    }
    const bool touch =
        do_robots_touch(team, world.sources[0].guarded.scene, world.robot_count, path);
    once(team, [&] {
      add_up_steps(outcome, last);
      outcome.true_risk = true_risk.high * problem.risk_unit;
      const double doubt = true_risk.high - true_risk.low;
      outcome.unresolved_risk =
          doubt > true_risk.tolerance || doubt == kInfinity ? doubt * problem.risk_unit : 0;
      outcome.robust_risk = robust_risk * problem.risk_unit;
      if (outcome.limit_excess == kInfinity && can_collide) {  // The plant ran away.
        outcome.collision_probability = outcome.swept_collision_probability = 1;
        outcome.true_risk = outcome.robust_risk = kInfinity;
        outcome.collided = true;
        outcome.swept_collided = 1;
      }
      record_skipped_constraint(world, last, outcome);
      outcome.robot_contact = touch ? 1 : 0;
      outcome.radius = sets[0].radius;
      outcome.law_in_set = true;
      for (int s = 0; s < world.source_count && outcome.law_in_set; ++s)
        outcome.law_in_set = contains(sets[s], world.sources[s].truth.mass, memory.membership);
    });
  }
};

}  // namespace drmpc
