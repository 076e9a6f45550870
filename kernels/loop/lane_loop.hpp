// The closed loop of a feedback controller, with a sequence in each lane. Such a controller has no
// search, so all lanes take the same instructions, and one that has finished only waits.
//
// It gives the same bits as `run_closed_loop` with a `StepwisePolicy` and a `SimulatedPlant`, which
// runs the sequences whose trajectories are kept. The cost, the limits and the metrics are scored
// at each step. Collisions are scored afterwards, for one trajectory at a time.
#pragma once

#include "kernels/loop/sequence.hpp"
#include "kernels/score/limits.hpp"

namespace drmpc {

template <Team T>
class LaneLoop {
 public:
  /// Its sequences are numbered from `first`, and the first `count` of them are wanted.
  DRMPC_KERNEL LaneLoop(const Simulation& simulation, const WorldMemory& memory,
                        std::uint32_t first, int count, int iteration)
      : task_(simulation.problem),
        world_(simulation.world),
        memory_(memory),
        first_(first),
        count_(count),
        iteration_(iteration) {}

  /// Runs the iteration. `results` are those of the first sequence.
  DRMPC_STAGE void run_iteration(ResultRows results) const {
    begin();
    int t = 0;
    for (bool goes_on = true; goes_on; ++t) {
      measure(t);
      if (judge(t)) {
        act();
        simulate(t);
      }
      goes_on = score_step(t);
    }
    sum_costs(t);
    for_each(T{}, count_, [&](int k) { conclude(k, row_of(results, k)); });
    if (world_.can_collide) score_collisions(results);
  }

 private:
  static constexpr int kPacks = kSideBySide / T::width;

  /// Calls `body(lane array, the place of its first sequence)` for each pack.
  template <class Body>
  DRMPC_KERNEL void for_all(Body body) const {
    for (int pack = 0; pack < kPacks; ++pack)
      body(lanes().from(pack * slots_.size), pack * T::width);
  }
  DRMPC_KERNEL LaneArray<T> lanes() const { return {own_.lanes}; }

  /// Runs a program in every pack, and returns the slot of its first output.
  DRMPC_KERNEL int run_all(const Program& program) const {
    run<kPacks>(program, lanes(), slots_.size);
    return program.first_output;
  }

  DRMPC_KERNEL static void copy_slots(LaneArray<T> own, int from, int count, int to) {
    for (int i = 0; i < count; ++i) own.set(to + i, own[from + i]);
  }

  /// Calls `use(lane array, entry, draw)` for each distribution of one part of the plant.
  template <class Use>
  DRMPC_KERNEL void for_draws(PlantPart part, int step, Use use) const {
    for (int k = plant_.first_distribution[part]; k < plant_.first_distribution[part + 1]; ++k) {
      const PlantDistribution distribution = plant_.distributions[k];
      const auto entry = static_cast<int>(distribution.entry);
      if (distribution.cell_width == 0) {
        for_all(
            [&](LaneArray<T> own, int /*place*/) { use(own, entry, Real<T>(distribution.low)); });
        continue;
      }
      LaneDraws& drawn = *own_.drawn;
      for_packs(T{}, kSideBySide, [&](int place) {
        T::store(drawn.fraction + place,
                 distribution.draws.uniform_of(whole_number(T::lane() + (1.0 * first_ + place)),
                                               part == kParameters ? 0 : iteration_, step, 0));
      });
      // Cells are looked up one by one, which is faster on a CPU than its gathers are.
      for_each(T{}, kSideBySide, [&](int i) {
        const std::ptrdiff_t cell = distribution.cell_of(drawn.fraction[i]);
        drawn.cell[i] = static_cast<double>(cell);
        drawn.below[i] = distribution.cells[cell];
        drawn.above[i] = distribution.cells[cell + 1];
      });
      for_all([&](LaneArray<T> own, int place) {
        use(own, entry,
            distribution.quantile(T::load(drawn.fraction + place), T::load(drawn.cell + place),
                                  T::load(drawn.below + place), T::load(drawn.above + place)));
      });
    }
  }

  DRMPC_KERNEL void begin() const {
    T::sync();
    for_all([&](LaneArray<T> own, int place) {
      for (int slot = slots_.states; slot < slots_.size; ++slot) own.set(slot, 0.0);
      for (int i = 0; i < task_.states; ++i) own.set(slots_.states + i, task_.initial_points[i]);
      for (int k = 0; k < task_.policy.own_states; ++k)
        own.set(slots_.own + k, task_.policy.numbers[k]);
      own.set(slots_.fields + kSteps, select(lanes_below(T{}, place, count_), kInfinity, -1.0));
      own.set(slots_.fields + kWorstExcess, plant_.has_limits != 0 ? -kInfinity : 0.0);
    });
    for_draws(kStart, 0,
              [&](LaneArray<T> own, int i, Real<T> x) { own.set(slots_.states + i, x); });
    for_draws(kParameters, 0, [&](LaneArray<T> own, int k, Real<T> value) {
      own.set(slots_.parameters + k, value);
    });
  }

  /// Makes the programs' point the measured state, with no input.
  DRMPC_KERNEL void measure(int t) const {
    for_all([&](LaneArray<T> own, int /*place*/) {
      for (int i = 0; i < task_.states; ++i) own.set(i, own[slots_.states + i] + 0.0);
      for (int j = 0; j < task_.inputs; ++j) own.set(task_.states + j, 0.0);
      own.set(task_.width(), 1.0 * t);
    });
    for_draws(kSensorNoise, t, [](LaneArray<T> own, int i, Real<T> x) { own.set(i, own[i] + x); });
  }

  DRMPC_KERNEL Mask<T> is_running(LaneArray<T> own) const {
    return own[slots_.fields + kSteps] == kInfinity;
  }

  /// Ends the running sequences among the `ending` lanes at step `t`, and sets their field `how` to
  /// `value`.
  DRMPC_KERNEL void end(LaneArray<T> own, Mask<T> ending, int t, LaneField how,
                        Real<T> value) const {
    const LaneArray<T> fields = own.from(slots_.fields);
    ending = ending && is_running(own);
    fields.set(kSteps, select(ending, 1.0 * t, fields[kSteps]));
    fields.set(how, select(ending, value, fields[how]));
  }

  /// Ends the runs that are over, as `arrival_at` and `SimulatedPlant::judge` do. Returns whether
  /// any may go on.
  DRMPC_KERNEL bool judge(int t) const {
    const bool may_arrive = t >= task_.first_possible_end();
    const bool must_end = t >= task_.max_steps || (may_arrive && task_.user->duration > 0);
    if (!may_arrive && !must_end) return true;
    const int miss = task_.measured_states > 0 ? 0 : run_all(task_.user->misses_goal);
    for_all([&](LaneArray<T> own, int /*place*/) {
      const Mask<T> is_there =
          task_.measured_states > 0
              ? task_.is_within_tolerance(own) && task_.is_within_tolerance(own.from(slots_.states))
              : own[miss] <= 0.0;
      if (may_arrive) end(own, is_there, t, kHasArrived, 1.0);
      if (must_end) end(own, T::lane() >= 0.0, t, kHasArrived, 0.0);
    });
    return !must_end;
  }

  /// Does what `FeedbackRule::choose` does.
  DRMPC_KERNEL void act() const {
    const PolicySettings& policy = task_.policy;
    for_all([&](LaneArray<T> own, int /*place*/) {
      copy_slots(own, slots_.own, policy.own_states, task_.width() + 1);
    });
    const int inputs = run_all(policy.programs[0]);
    for_all([&](LaneArray<T> own, int /*place*/) {
      for (int j = 0; j < task_.user->inputs; ++j)
        own.set(slots_.inputs + j, task_.user->limits[j].from_user(own[inputs + j], own));
      copy_slots(own, slots_.inputs, task_.user->inputs, task_.states);
    });
    if (policy.own_states == 0) return;
    const int next = run_all(policy.programs[1]);
    for_all([&](LaneArray<T> own, int /*place*/) {
      copy_slots(own, next, policy.own_states, slots_.own);
    });
  }

  /// Finds the next real states, as `SimulatedPlant::step` does.
  DRMPC_KERNEL void simulate(int t) const {
    for_all(
        [&](LaneArray<T> own, int /*place*/) { copy_slots(own, slots_.states, task_.states, 0); });
    const int next = task_.nonlinear ? run_all(task_.formula_dynamics.step) : task_.width() + 1;
    for_all([&](LaneArray<T> own, int /*place*/) {
      if (!task_.nonlinear) task_.dynamics.next(own);
      copy_slots(own, next, task_.states, slots_.next);
      own.set(task_.width(), 1.0 * t);
      copy_slots(own, slots_.parameters, world_.parameter_count, task_.width() + 1);
    });
    if (plant_.step.length > 0) {
      const int real = run_all(plant_.step);
      for_all([&](LaneArray<T> own, int /*place*/) {
        copy_slots(own, real, task_.user->states, slots_.next);
      });
    }
    for_draws(kNoise, t + 1, [&](LaneArray<T> own, int i, Real<T> x) {
      own.set(slots_.next + i, own[slots_.next + i] + x);
    });
    for_all([&](LaneArray<T> own, int /*place*/) {
      Mask<T> is_sound = T::lane() >= 0.0;
      for (int i = 0; i < task_.states; ++i) {
        is_sound = is_sound && (magnitude(own[slots_.next + i] - task_.initial_points[i]) <
                                kOverflowing * task_.scales[i]);
      }
      if (T::any(!is_sound)) end(own, !is_sound, t, kHasRunAway, 1.0);
    });
  }

  /// Makes the programs' point the real one. A run's last point is marked as by `driven_cost`.
  DRMPC_KERNEL void load_real_point(LaneArray<T> own) const {
    const Mask<T> moves = is_running(own);
    const int first_added = task_.user->states;
    copy_slots(own, slots_.states, task_.states, 0);
    for (int i = first_added; i < first_added + task_.user->remembered_inputs; ++i)
      own.set(i, where(moves, own[i]));
    for (int j = 0; j < task_.user->inputs; ++j)
      own.set(task_.states + j, where(moves, own[slots_.inputs + j]));
    if (task_.terminal_condition.finishes())
      own.set(task_.terminal_condition.flag, where(!moves, 1.0));
  }

  /// Scores step `t` of each run that has one, and moves on. Returns whether any run goes on.
  DRMPC_KERNEL bool score_step(int t) const {
    for_all([&](LaneArray<T> own, int /*place*/) { load_real_point(own); });
    const int cost = task_.nonlinear ? run_all(task_.formula_cost.value) : 0;
    for_all([&](LaneArray<T> own, int place) {
      T::store(own_.costs + t * kSideBySide + place,
               task_.nonlinear ? own[cost] : task_.cost.stage(own));
      if (world_.can_collide) record_point(own, place, t);
    });
    const int excess = plant_.has_limits != 0 ? run_all(plant_.excess) : 0;
    bool goes_on = false;
    for_all([&](LaneArray<T> own, int /*place*/) {
      if (plant_.has_limits != 0) raise_excess(own, own.from(excess), t);
      copy_slots(own, slots_.parameters, world_.parameter_count, task_.width() + 1);
      for (int i = 0; i < task_.states; ++i) own.set(slots_.states + i, own[slots_.next + i] + 0.0);
      goes_on = goes_on || T::any(is_running(own));
    });
    if (scores_metrics_by_step()) fold_metrics(t);
    return goes_on;
  }

  DRMPC_KERNEL void raise_excess(LaneArray<T> own, LaneArray<T> excess, int t) const {
    const LaneArray<T> fields = own.from(slots_.fields);
    const Real<T> of_state = lesser(excess[kOfState], kInfinity);
    const Real<T> worst =
        greater(of_state, where(is_running(own), lesser(excess[kOfInput], kInfinity)));
    const Mask<T> is_worse = (fields[kSteps] >= 1.0 * t) && (worst > fields[kWorstExcess]);
    const Real<T> code = select(of_state == worst, excess[kOfState + 1], excess[kOfInput + 1]);
    fields.set(kWorstExcess, select(is_worse, worst, fields[kWorstExcess]));
    fields.set(kWorstCode, select(is_worse, code, fields[kWorstCode]));
    fields.set(kGoalMiss, select(fields[kSteps] == 1.0 * t, lesser(excess[kOfGoal], kInfinity),
                                 fields[kGoalMiss]));
  }

  /// A metric that reads the gap to an obstacle needs the whole trajectory.
  DRMPC_KERNEL bool scores_metrics_by_step() const {
    return world_.metric_count > 0 && world_.metrics->gaps == nullptr;
  }

  DRMPC_KERNEL void fold_metrics(int t) const {
    const int values = run_all(world_.metrics->values);
    for (int m = 0; m < world_.metric_count; ++m) {
      const MetricRule rule = world_.metrics->rules[m];
      for_all([&](LaneArray<T> own, int /*place*/) {
        const Real<T> before = own[slots_.metrics + m];
        const Real<T> after =
            t == 0 ? own[values + m] : fold(rule.reduction, before, own[values + m]);
        const Mask<T> counts = own[slots_.fields + kSteps] >= (rule.reads_input ? t + 1.0 : t);
        own.set(slots_.metrics + m, select(counts, after, before));
      });
    }
  }

  DRMPC_KERNEL double* path_of(int k) const {
    return own_.paths + task_.start_of(k) * task_.width();
  }

  DRMPC_KERNEL void record_point(LaneArray<T> own, int place, int t) const {
    for_each(T{}, T::width, [&](int lane) {
      double* point = path_of(place + lane) + t * task_.width();
      for (int i = 0; i < task_.width(); ++i) point[i] = own.of_lane(lane)[i * T::width];
    });
  }

  DRMPC_KERNEL double slot_of(int k, int slot) const {
    return own_.lanes[(k / T::width * slots_.size + slot) * T::width + k % T::width];
  }
  DRMPC_KERNEL ResultRows row_of(ResultRows results, int k) const {
    const std::ptrdiff_t row = std::ptrdiff_t{k} * task_.iterations + iteration_ - 1;
    return {results.outcomes + row, results.metrics + row * world_.metric_count};
  }

  /// Sums the costs of the first `count` steps backwards, as `driven_cost` does.
  DRMPC_KERNEL void sum_costs(int count) const {
    const double last_is_charged = task_.terminal_condition.finishes() ? 1 : 0;
    for_all([&](LaneArray<T> own, int place) {
      const Real<T> charged = own[slots_.fields + kSteps] + last_is_charged;
      Real<T> sum = 0.0;
      for (int t = count - 1; t >= 0; --t)
        sum = sum + where(charged > 1.0 * t, T::load(own_.costs + t * kSideBySide + place));
      own.set(slots_.fields + kCost, sum);
    });
  }

  /// Writes the results of sequence `k`, as they are if nothing can collide.
  DRMPC_KERNEL void conclude(int k, ResultRows results) const {
    const auto field = [&](LaneField which) { return slot_of(k, slots_.fields + which); };
    const auto steps = static_cast<int>(field(kSteps));
    const PlantRun progress{steps, steps, field(kHasArrived) != 0, field(kHasRunAway) != 0};
    Outcome& outcome = *results.outcomes = {};
    if (!progress.has_run_away) {
      record_excess(task_, progress,
                    {field(kWorstExcess), static_cast<int>(field(kWorstCode)), field(kGoalMiss)},
                    outcome);
    }
    record_end(progress, field(kCost), outcome);
    record_skipped_constraint(world_, steps, outcome);
    outcome.true_risk = outcome.robust_risk = -kInfinity;
    outcome.radius = kInfinity;
    outcome.law_in_set = true;
    for (int m = 0; m < world_.metric_count; ++m) {
      const MetricRule rule = world_.metrics->rules[m];
      results.metrics[m] =
          outcome.limit_excess == kInfinity
              ? kNan
              : finish_reduction(rule.reduction, rule.reads_input ? steps : steps + 1,
                                 slot_of(k, slots_.metrics + m));
    }
  }

  DRMPC_STAGE void score_collisions(ResultRows results) const {
    const Samples& none = own_.samples;
    forget_samples(T{}, task_, none);
    for (int s = 0; s < task_.sources; ++s) update_ambiguity_set(T{}, task_, none, s);
    for (int k = 0; k < count_; ++k) {
      const ResultRows own = row_of(results, k);
      const int steps = own.outcomes->steps;
      const Path path{path_of(k), task_.width(), steps + 1};
      shared(T{}, [&] {
        return Scorer<T>{task_, none.sets,     world_,     memory_.score,
                         path,  own_.observed, first_ + k, iteration_};
      }).score(*own.outcomes, steps);
      if (world_.metric_count == 0 || scores_metrics_by_step() ||
          own.outcomes->limit_excess == kInfinity)
        continue;
      shared(T{}, [&] {
        return MetricScorer<T>{
            task_, world_, memory_.metrics, memory_.score, path, steps, first_ + k, iteration_, 0};
      }).score(own.metrics);
    }
  }

  const Lmpc& task_;
  const World& world_;
  const WorldMemory& memory_;
  std::uint32_t first_;
  int count_;
  int iteration_;
  const Plant& plant_ = *world_.plant;
  const LaneMemory& own_ = memory_.lanes;
  LaneSlots slots_ = own_.slots;
};

}  // namespace drmpc
