// Scores a finished trajectory under the true distribution. Sources are independent, so
//
//   collision probability = 1 - prod_t prod_source (1 - P[a collision at x_t | none before]),
//
// and the swept probability has "on the segment from x_{t-1} to x_t" in place of "at x_t". Where
// that probability has no closed form, or the trajectory depends on this iteration's values, the 0
// or 1 that happened takes its place. The mean is the same.
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/ocp/task.hpp"
#include "kernels/risk/sets.hpp"
#include "kernels/score/cell_probability.hpp"
#include "kernels/score/contact.hpp"
#include "kernels/score/mover_gaps.hpp"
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
  Series series;
  double* chains;  ///< [kChainArrays][support]
  double* movers;  ///< Lanes: [kMoverScratch]
};

/// A filter each for `kAtStep`, `kOnSegment` and `kAtNeitherEnd`, and their scratch.
inline constexpr int kChainArrays = 4;

inline ScoreMemory lay_out_score(const Task& problem, const World& world, Workspace& memory) {
  const int steps = problem.padded(problem.max_length);
  const int series_steps = world.series_components > 0 ? problem.max_length + 1 : 0;
  const int cell_size = cell_size_for(world.series_components);
  return {memory.take(world.point_size, problem.lanes),
          memory.take(world.support, problem.lanes),
          memory.take(problem.risk_scratch, problem.lanes),
          memory.take(problem.support, problem.lanes),
          memory.take(steps),
          memory.take(kStepFigures, steps),
          memory.take(world.membership_scratch),
          lay_out_cells(world.components, problem.lanes, memory),
          {memory.take(series_steps, cell_size), cell_size},
          memory.take(series_steps > 0 ? kChainArrays : 0, world.support),
          memory.take(world.mover_count > 0 ? kMoverScratch : 0, problem.lanes)};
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
  const double* obstacles = nullptr;  ///< The positions of those that move by themselves.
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

  /// Whether the probabilities of a source that has a process are exact, and not what happened.
  DRMPC_KERNEL bool is_exact(const Process& process) const {
    const bool was_seen =
        process.redraw == Redraw::kSequence && iteration > 1 && world.heeds_samples != 0;
    return process.correlation == 0 && process.starts == 0 && !was_seen;
  }

  DRMPC_KERNEL ChainFilter chain_of(const TrueSource& source, StepFigure figure) const {
    return {source, memory.chains + figure * world.support,
            memory.chains + (kChainArrays - 1) * world.support};
  }

  /// The mark of the support point that was drawn, for a run of steps.
  DRMPC_KERNEL Real<T> drawn_mark(const TrueSource& source, int first) const {
    const LaneArray<T> marks{memory.collides};
    const Real<T> drawn = team.load(memory.drawn + first);
    Real<T> mark = 0.0;
    for (int l = 0; l < source.truth.size; ++l)
      mark = select(drawn == static_cast<double>(l), marks[l], mark);
    return mark;
  }

  /// `marked_mass` for a source that has a process, given no such mark at an earlier step.
  DRMPC_STAGE Real<T> marked_in_process(const TrueSource& source, StepFigure figure, int first,
                                        double least, double most) const {
    if (!is_exact(*source.draws.process)) {
      const Real<T> mark = drawn_mark(source, first);
      return where((mark >= least) && (mark <= most), 1.0);
    }
    once(team, [&] {
      const ChainFilter chain = chain_of(source, figure);
      for (int lane = 0; lane < T::width; ++lane) {
        memory.g[lane] = 0;
        if (first + lane >= steps) continue;
        chain.move_to(first + lane + 1);
        memory.g[lane] = chain.remove([&](int l) {
          const double mark = memory.collides[l * T::width + lane];
          return mark >= least && mark <= most;
        });
      }
    });
    return LaneArray<T>{memory.g}[0];
  }

  DRMPC_STAGE void score_support_points(const TrueSource& source) const {
    // Marks: it collides inside the segment, at its start, or at its end.
    constexpr double kInside = 1;
    constexpr double kAtStart = 2;
    constexpr double kAtEnd = 3;
    const LaneArray<T> marks{memory.collides};
    const bool has_process = source.draws.process != nullptr;
    for_packs(team, steps, [&](int first) {
      const auto marked = [&](StepFigure figure, double least, double most) {
        return has_process ? marked_in_process(source, figure, first, least, most)
                           : marked_mass(source.truth, least, most);
      };
      for (int l = 0; l < source.truth.size; ++l) marks.set(l, 0.0);
      mark_collisions(source.at_steps, first + 1 - source.at_steps.lead<T>(), kAtEnd);
      const Real<T> at_step = marked(kAtStep, kAtEnd, kAtEnd);
      team.store(figures(kBinned) + first, at_step);
      if (source.real.components > 0) return;
      mark_collisions(source.on_segments, first, kInside);
      const Real<T> on_segment = marked(kOnSegment, kInside, kAtEnd);
      add(kAtStep, first, at_step);
      add(kOnSegment, first, on_segment);
      const Real<T> mark = drawn_mark(source, first);
      add(kHit, first, where(mark == kAtEnd, 1.0));
      add(kHitOnSegment, first, where(mark > 0.0, 1.0));
      if (problem.constraint.scene.swept || !(has_process || team.any(on_segment > at_step)))
        return;
      mark_collisions(source.at_steps, first, kAtStart);
      add(kAtNeitherEnd, first, marked(kAtNeitherEnd, kInside, kInside));
    });
  }

  /// Lower bounds on the total probabilities of the steps so far. A step that adds far less than
  /// the average need not be resolved to the tolerance by itself.
  struct Totals {
    double at_steps = 0;
    double on_segments = 0;
  };

  DRMPC_KERNEL CellProbability<T> cells_of(const TrueSource& source, int from, int t,
                                           bool is_on_segment) const {
    return {{source.real, source.cells, memory.cells, memory.point, path, t, is_on_segment, from}};
  }

  /// Makes `cell` the value of w at step `t`.
  DRMPC_KERNEL void draw_value(const TrueSource& source, int t, double* cell) const {
    if (source.draws.process == nullptr) {
      return source.real.draw_within(
          static_cast<int>(memory.drawn[t - 1]),
          [&](int c) { return source.draws.uniform(number, iteration, t, 1 + c); }, cell);
    }
    for (int c = 0; c < 2 * source.components; ++c) cell[kCorners + c] = memory.series.value(t)[c];
  }

  DRMPC_KERNEL void include(StepFigure figure, int t, double probability) const {
    figures(figure)[t - 1] = either(figures(figure)[t - 1], probability);
  }

  /// Records what happened at step `t`, as probabilities of 0 or 1. Call it on one thread.
  DRMPC_KERNEL void include_event(int t, bool hit, bool hit_on_segment, bool hit_before) const {
    include(kAtStep, t, hit ? 1 : 0);
    include(kHit, t, hit ? 1 : 0);
    include(kOnSegment, t, hit || hit_on_segment ? 1 : 0);
    include(kHitOnSegment, t, hit || hit_on_segment ? 1 : 0);
    if (world.guards_segments == 0 && hit_on_segment && !hit && !hit_before)
      include(kAtNeitherEnd, t, 1);
  }

  /// Scores the value that a real distribution's process has at step `t`.
  DRMPC_STAGE void score_real_value(const TrueSource& source, int t) const {
    const auto draw = [&](double* cell) { draw_value(source, t, cell); };
    if (!cells_of(source, t, t, true).collides(draw)) return;
    const bool hit = cells_of(source, t, t, false).collides(draw);
    const bool hit_before = cells_of(source, t - 1, t - 1, false).collides(draw);
    once(team, [&] {
      include_event(t, hit, true, hit_before);
      const bool is_guarded = hit || world.guards_segments != 0;
      if (is_guarded && !world.guards_bins && figures(kBinned)[t - 1] == 0) include(kHidden, t, 1);
    });
  }

  /// Scores one draw, which meets the steps from `from` to `t`. The figures go to step `t`.
  DRMPC_STAGE void score_real_distribution(const TrueSource& source, int from, int t,
                                           Totals& totals) const {
    CellProbability<T> segment = cells_of(source, from, t, true);
    CellProbability<T> end = cells_of(source, from, t, false);
    const bool moves = segment.search.moves();
    const Probability on_segment =
        segment.find((moves ? totals.on_segments : totals.at_steps) / steps);
    if (on_segment.high == 0) return;
    const Probability at_step = moves ? end.find(totals.at_steps / steps) : on_segment;
    totals = {either(totals.at_steps, at_step.low), either(totals.on_segments, on_segment.low)};

    const bool hit_on_segment = memory.drawn[t - 1] >= 0 && segment.collides([&](double* cell) {
      draw_value(source, t, cell);
    });
    const bool hit = hit_on_segment && end.collides([](double* /*the same cell*/) {});

    // These two differences are counted only where the bounds show that they are above 0.
    const bool is_swept = problem.constraint.scene.swept;
    double unguarded = 0;
    if (!is_swept && on_segment.low > at_step.high) {
      end.earliest = from - 1;
      const Probability at_ends = end.find(on_segment.low + totals.on_segments / steps);
      if (on_segment.low > at_ends.high) unguarded = on_segment.middle() - at_ends.middle();
    }
    const Probability& guarded = is_swept ? on_segment : at_step;
    double binned = 0;
    for (int k = from; k <= t; ++k) binned = either(binned, figures(kBinned)[k - 1]);
    const double hidden =
        !world.guards_bins && guarded.low > binned ? guarded.middle() - binned : 0;
    const auto doubt = [](const Probability& one) {
      return one.is_resolved ? 0 : one.high - one.low;
    };
    once(team, [&] {
      include(kAtStep, t, lesser(at_step.high, on_segment.high));
      include(kOnSegment, t, on_segment.high);
      include(kAtNeitherEnd, t, unguarded);
      include(kHidden, t, hidden);
      include(kUnresolved, t, greater(doubt(on_segment), doubt(at_step)));
      include(kHit, t, hit ? 1 : 0);
      include(kHitOnSegment, t, hit_on_segment ? 1 : 0);
    });
  }

  DRMPC_KERNEL void score_real_source(const TrueSource& source, int last) const {
    const Process* process = source.draws.process;
    Totals totals;
    for (int t = 1; t <= steps; ++t) {
      if (t == last + 1) totals = {};  // The later steps make a figure of their own.
      if (world.scores_only_draws != 0 || (process != nullptr && !is_exact(*process))) {
        if (process != nullptr || t <= last) score_real_value(source, t);
      } else if (process == nullptr || t == last || t == steps) {
        const int from = process == nullptr ? t : (t > last ? last : 0) + 1;
        score_real_distribution(source, from, t, totals);
      }
    }
  }

  /// Scores the obstacles that move by themselves, and returns the highest g that they gave.
  DRMPC_STAGE double score_movers() const {
    const MoverGaps<T> movers{problem, world,     memory.point, memory.movers,
                              path,    obstacles, number,       iteration};
    double* gaps = memory.movers;
    Real<T> least = kInfinity;
    for (int first = 0; first < steps; first += T::width) {
      const Real<T> before = movers.at_steps(first);
      const Real<T> after = movers.at_steps(first + 1);
      const Real<T> between = movers.on_segments(first);
      const Real<T> guarded = world.guards_segments != 0 ? lesser(between, after) : after;
      least = select(lanes_below(team, first, steps), lesser(guarded, least), least);
      const LaneArray<T> lanes{gaps};
      lanes.set(0, after);
      lanes.set(1, between);
      lanes.set(2, before);
      for_each(team, lesser(steps - first, int{T::width}), [&](int lane) {
        const auto hits = [&](int k) { return gaps[k * T::width + lane] <= 0; };
        include_event(first + lane + 1, hits(0), hits(1), hits(2));
      });
    }
    const double gap = team.lowest(least);
    return gap < kInfinity ? world.movers[0].shape.g_of_gap(gap) : -kInfinity;
  }

  /// Whether the ambiguity set holds the source's distribution at every step. Call it on one
  /// thread.
  DRMPC_KERNEL bool holds_truth(const AmbiguitySet& set, const TrueSource& source) const {
    if (!is_chain(source)) return contains(set, source.truth.mass, memory.membership);
    const ChainFilter chain = chain_of(source, kAtStep);
    for (int t = 1; t <= greater(steps, 1); ++t) {
      chain.move_to(t);
      if (!contains(set, chain.mass, memory.membership)) return false;
    }
    return true;
  }

  DRMPC_KERNEL static bool is_chain(const TrueSource& source) {
    return source.draws.process != nullptr && source.draws.process->transition != nullptr;
  }

  /// Adds the steps up, on one thread. After a collision that aborts the run, nothing is observed.
  DRMPC_KERNEL void add_up_steps(Outcome& outcome, int last) const {
    outcome.collision_probability = outcome.swept_collision_probability = 0;
    outcome.unguarded_probability = outcome.hidden_probability = 0;
    outcome.unresolved_probability = outcome.unscored_probability = 0;
    outcome.collided = false;
    outcome.swept_collided = 0;
    for (int t = 1; t <= steps; ++t) {
      const auto add_step = [&](double& probability, StepFigure figure) {
        probability = either(probability, figures(figure)[t - 1]);
      };
      if (t > last) {
        add_step(outcome.unscored_probability, kAtStep);
        continue;
      }
      add_step(outcome.collision_probability, kAtStep);
      add_step(outcome.swept_collision_probability, kOnSegment);
      add_step(outcome.unguarded_probability, kAtNeitherEnd);
      add_step(outcome.hidden_probability, kHidden);
      add_step(outcome.unresolved_probability, kUnresolved);
      for (int s = 0; outcome.collided && world.abort_on_collision && s < world.source_count; ++s)
        observed[t * world.source_count + s] = -1;
      outcome.collided = outcome.collided || figures(kHit)[t - 1] > 0;
      if (figures(kHitOnSegment)[t - 1] > 0) outcome.swept_collided = 1;
    }
    outcome.swept_collision_probability =
        greater(outcome.swept_collision_probability, outcome.collision_probability);
    if (outcome.collided && world.abort_on_collision) outcome.status = Status::kAborted;
  }

  /// Draws a source's w for the steps from 1 to `last`. An observation changes nothing until the
  /// iteration ends, so all of them are drawn at once.
  DRMPC_KERNEL void draw_observations(const TrueSource& source, int s, int last) const {
    const bool has_process = source.draws.process != nullptr;
    if (has_process)
      SeriesDraws<T>{source, source.draws, memory.series, number, iteration}.draw(steps);
    for_each(team, path.count, [&](int t) {
      int& point = observed[t * world.source_count + s] = -1;
      if (t >= 1 && t <= last)
        point = has_process ? memory.series.point(t) : source.draws.draw(number, iteration, t);
    });
  }

  /// Draws w, and completes the outcome, with the collisions up to step `last`. The risks of a
  /// whole fleet are left to its agents.
  DRMPC_STAGE void score(Outcome& outcome, int last) const {
    const TrueSource* sources = world.sources_at(iteration);
    const PeakRisk<T>& peak = shared(team, [&] {
      return PeakRisk<T>{memory.point, memory.g, memory.scratch, memory.drawn, figures(kBinned),
                         memory.cells, path};
    });
    TailRisk true_risk{{-kInfinity, -kInfinity}, 0};
    double robust_risk = -kInfinity;
    bool can_collide = world.mover_count > 0;
    for_packs(team, steps, [&](int first) {
      for (int figure = 0; figure < kStepFigures; ++figure)
        team.store(figures(static_cast<StepFigure>(figure)) + first, 0.0);
    });
    for (int s = 0; s < world.source_count; ++s) {
      const TrueSource& source = sources[s];
      draw_observations(source, s, last);
      if (source.at_steps.is_empty()) continue;
      can_collide = true;
      const AmbiguitySet& set = sets[s];
      if (world.agents == nullptr) {
        robust_risk = peak.under(source.guarded, set, robust_risk);
        if (is_chain(source)) {
          peak.raise_to_chain(chain_of(source, kAtStep), set.beta, true_risk);
        } else if (world.scores_only_draws == 0 || source.real.components == 0) {
          peak.raise_to_truth(source, set.beta, world.risk_limit, true_risk);
        }
      }
      for_each(team, problem.padded(steps), [&](int k) {
        memory.drawn[k] = k < steps ? observed[(k + 1) * world.source_count + s] : -1;
      });
      score_support_points(source);
      if (source.real.components > 0) score_real_source(source, last);
    }
    if (const double g = world.mover_count > 0 ? score_movers() : -kInfinity; g > true_risk.high)
      true_risk = {{g, g}, 0};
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
      // The true distribution of a prediction's error is not known.
      outcome.law_in_set = world.mover_count == 0 || world.heeds_samples == 0;
      for (int s = 0; s < world.source_count && outcome.law_in_set; ++s)
        outcome.law_in_set = holds_truth(sets[s], sources[s]);
    });
  }
};

}  // namespace drmpc
