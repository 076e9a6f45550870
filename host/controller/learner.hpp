// The kernels' controller on one CPU thread, with memory that grows as it learns. It does not check
// the order of calls; OnlineController does.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "host/layout/problem_view.hpp"
#include "kernels/cpu/kernels.hpp"
#include "kernels/policy/recovery_state.hpp"

namespace drmpc {

/// All that a Learner has learned, in a form that does not depend on its memory layout. If an
/// iteration is under way, the last trajectory is the unfinished one.
struct Experience {
  int iteration = 0;  ///< The last iteration that was begun.
  /// The samples of each support point that the ambiguity set uses.
  std::vector<std::int64_t> counts;
  std::vector<std::int64_t> pending;  ///< The samples observed since the ambiguity set was made.
  std::vector<Trajectory> trajectories;
  std::vector<int> lengths;
  Vector points;  ///< The points of each trajectory in turn.
  Vector cost_to_go;
  int step = -1;  ///< The plan's step; -1 between iterations.
  int source = 0;
  /// The plan's `familiarity`, `idle_retimings` and `optimality_tolerance`, then whether the
  /// controller fell back at the last step, and whether it did at any step, and then the
  /// `idle_searches` of the nominal trajectory and of the current plan. An older file has fewer of
  /// these. A controller that does not learn has what its rule keeps here, and has no trajectories.
  Vector search{};
  Vector expected{};  ///< The next state, if it is known.
  /// Empty until the plant leaves the nominal trajectory. From then on the members above describe
  /// the nominal trajectory, and this holds the current plan. It starts with the plan's step,
  /// source, familiarity and idle retimings. Next is 0, or after a fallback 1 plus the idle steps.
  /// Then comes each point, followed by its cost-to-go.
  Vector detour{};
  /// With `risk.window`: the latest samples of each source in turn, oldest first, as indices among
  /// the support points of all sources. Those that are pending are included.
  std::vector<int> latest{};
  Vector sightings{};  ///< What `Sightings` must save, in the kernels' units.
};

/// All states and inputs here are in the kernels' units.
class Learner {
 public:
  Learner(const CompiledScenario& scenario, std::uint32_t number);

  const Lmpc& problem() const { return problems_.usual; }
  bool is_driving() const { return is_driving_; }
  // The calls from here to `expected` need an iteration that is under way.
  int step() const {
    return problem().learns() ? recovery().plan.step : static_cast<int>(state().own[0]);
  }
  bool has_arrived() const { return *state().arrival != Arrival::kRunning; }
  /// Whether a state that has arrived may still need an input.
  bool may_go_on() const;
  /// Whether the plant's trajectory differs from the nominal trajectory.
  bool has_strayed() const;
  /// The learning controller's current plan.
  const Plan& plan() const { return recovery().plan; }
  bool plan_has_arrived() const { return view().has_arrived(plan()); }
  /// The state that was last seen, and then the input that was chosen for it.
  const double* point() const { return state().point; }
  const double* expected() const { return state().expected; }
  int iteration() const { return iteration_; }

  /// Adds a sample. It counts from the end of this iteration, or from the start of the next.
  void observe(int source, int support_point);
  /// Begins an iteration with stored trajectory `from` as the plan. Throws RunError if the safe set
  /// cannot hold another iteration.
  void begin_iteration(int from = kCheapest);
  // `see` and `decide` are `observe` and `act` of `Policy`. `time_limit` may be null.
  void see(const double* measured) const { kernels_.observe(view(), measured); }
  /// The positions of the obstacles that move by themselves, at this step or `back` steps before.
  std::span<double> obstacles(int back = 0) const;
  PredictionErrors errors() const { return view().errors(); }
  Decision decide(Deadline* time_limit);
  /// Takes the point of the last decision, with the input that really acted.
  void amend(const double* applied) const { kernels_.amend(view(), applied); }
  double cost_of(Vector& points) const {
    return kernels_.cost_of(view(), points.data(),
                            static_cast<int>(points.size()) / problem().width());
  }
  /// Returns the nominal trajectory, which stays valid until the next iteration begins, and its
  /// cost.
  std::pair<Path, double> end_iteration(bool aborted);

  // A copy of what is left of an agent's current plan.
  struct Draft {
    Vector points;
    Vector cost_to_go;
    int source = 0;
    int idle_retimings = 0;
    double familiarity = 0;
    double optimality_tolerance = 0;

    void serialize(auto& archive) {
      archive(points, cost_to_go, source, idle_retimings, familiarity, optimality_tolerance);
    }
  };
  Draft draft() const;
  /// Makes `draft` the current plan. It must have been taken at the same step.
  void follow(const Draft& draft);
  void improve_among(const AnnouncedPaths& announced, Deadline* time_limit);
  /// Adds samples and updates the ambiguity set at once, between iterations. `counts` is
  /// [all_support].
  void learn_from(const std::vector<std::int64_t>& counts);
  /// Between iterations: `SafeSet::stored_cost` of each trajectory.
  Vector stored_costs() const;

  Experience experience() const;
  /// Whether `all` is consistent with this problem. Only then may it be passed to `restore`.
  bool fits(const Experience& all) const;
  void restore(const Experience& all);

 private:
  ControllerView view() const {
    return {problem(), knowledge_->view, memory_->view, number_, iteration_};
  }
  const PolicyState& state() const { return knowledge_->view.state; }
  RecoveryState& recovery() const { return *state().recovery; }
  int most_iterations() const;
  std::span<double> sightings() const;
  Experience samples_alone() const;
  Experience stepwise_experience() const;
  bool fits_stepwise(const Experience& all) const;
  void resume_iteration(const Experience& all);
  void copy_in(const Experience& all) const;
  void set_time_limit(Deadline* time_limit);
  bool take_pending();
  bool fits_detour(const Experience& all, int trajectories) const;
  void take_detour(const Vector& detour) const;

  const CpuKernels& kernels_;
  std::uint32_t number_;
  HostMemory arrays_;
  Problems problems_;
  /// A copy of the problem's, so that a deadline can be set in them.
  std::vector<ConstraintView> further_constraints_;
  std::unique_ptr<KnowledgeBlock> knowledge_;
  std::unique_ptr<ControllerBlock> memory_;
  int iteration_ = 0;
  int condensed_ = 0;  ///< The trajectories whose terms have been computed.
  std::vector<std::int64_t> pending_;
  std::vector<std::deque<int>> latest_;  ///< [source]: as in `Experience::latest`.
  bool is_driving_ = false;
};

}  // namespace drmpc
