// The kernels' controller on one CPU thread, with memory that grows as it learns. It trusts its
// caller to keep to the order of calls.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "host/layout/problem_view.hpp"
#include "kernels/cpu/kernels.hpp"
#include "kernels/policy/recovery_state.hpp"

namespace drmpc {

/// All that it has learned, in a form that does not depend on its memory. The last trajectory is
/// the one being made, if an iteration is under way.
struct Experience {
  int iteration = 0;                  ///< The last that was begun.
  std::vector<std::int64_t> counts;   ///< Behind the ambiguity set.
  std::vector<std::int64_t> pending;  ///< Observed since that was made.
  std::vector<Trajectory> trajectories;
  std::vector<int> lengths;
  Vector points;  ///< Those of each trajectory in turn.
  Vector cost_to_go;
  int step = -1;  ///< Of the plan; -1 between iterations.
  int source = 0;
  /// The plan's `familiarity`, `idle_retimings` and `optimality_tolerance`, and then whether it
  /// fell back at the last step and at any; as far as they are known. A controller that does not
  /// learn has its own states here, and no trajectories.
  Vector search{};
  Vector expected{};  ///< The next state, if it is known.
  /// Once the plant has left the nominal trajectory, all the above is of that run, and this has the
  /// plan in force: its step, source, familiarity and idle retimings, 0 or after a fallback 1 more
  /// than its idle steps, and then each point followed by its cost-to-go.
  Vector detour{};
};

/// Its points are in the kernels' units.
class Learner {
 public:
  Learner(const CompiledScenario& scenario, std::uint32_t number);

  const Lmpc& problem() const { return problems_.usual; }
  bool is_driving() const { return is_driving_; }
  // These are for an iteration that is under way.
  int step() const {
    return problem().learns() ? recovery().plan.step : static_cast<int>(state().own[0]);
  }
  bool has_arrived() const { return *state().arrival != Arrival::kRunning; }
  /// Whether a state that has arrived may still need an input.
  bool may_go_on() const;
  /// Whether what the plant did is other than the nominal trajectory.
  bool has_strayed() const;
  /// The plan in force, of the learning controller.
  const Plan& plan() const { return recovery().plan; }
  bool plan_has_arrived() const { return view().has_arrived(plan()); }
  /// The state that was last seen, and then the input that was chosen for it.
  const double* point() const { return state().point; }
  const double* expected() const { return state().expected; }
  int iteration() const { return iteration_; }

  /// It counts from the end of this iteration, or from the start of the next.
  void observe(int source, int support_point) {
    ++pending_[problem().learning[source].first_point + support_point];
  }
  /// With trajectory `from` as its plan. Throws RunError if there is no more room.
  void begin_iteration(int from = kCheapest);
  // As in `Policy`. `time_limit` may be null.
  void see(const double* measured) const { kernels_.observe(view(), measured); }
  Decision decide(Deadline* time_limit);
  double cost_of(Vector& points) const {
    return kernels_.cost_of(view(), points.data(),
                            static_cast<int>(points.size()) / problem().width());
  }
  /// Returns the model's trajectory, which lasts until the next iteration begins, and its cost.
  std::pair<Path, double> end_iteration(bool aborted);

  // For an agent.
  /// What is left of the plan in force.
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
  /// It is of the same step.
  void follow(const Draft& draft);
  void improve_among(const AnnouncedPaths& announced, Deadline* time_limit);
  /// Between iterations, adds samples at once: [all_support].
  void learn_from(const std::vector<std::int64_t>& counts);
  /// Between iterations: `SafeSet::stored_cost` of each trajectory.
  Vector stored_costs() const;

  Experience experience() const;
  /// Whether this problem could have led to it. Only such a one may be restored.
  bool fits(const Experience& all) const;
  void restore(const Experience& all);

 private:
  ControllerView view() const {
    return {problem(), knowledge_->view, memory_->view, number_, iteration_};
  }
  const PolicyState& state() const { return knowledge_->view.state; }
  RecoveryState& recovery() const { return *state().recovery; }
  int most_iterations() const;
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
  std::vector<ConstraintView> further_constraints_;  ///< A copy, to take a deadline.
  std::unique_ptr<KnowledgeBlock> knowledge_;
  std::unique_ptr<ControllerBlock> memory_;
  int iteration_ = 0;
  int condensed_ = 0;  ///< The trajectories whose terms have been computed.
  std::vector<std::int64_t> pending_;
  bool is_driving_ = false;
};

}  // namespace drmpc
