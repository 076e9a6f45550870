// The Controller of the C++ and Python libraries: a Learner, behind checks of all that a user gives
// it.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>

#include "host/cases/cases.hpp"
#include "host/controller/online_agent.hpp"
#include "host/controller/stopwatch.hpp"
#include "host/model/host_model.hpp"
#include "host/support/public/drmpc/plan.hpp"
#include "host/task/fleet.hpp"
#include "host/task/user_view.hpp"

namespace drmpc {

/// drmpc/controller.hpp documents each member. One that throws InputError has changed nothing.
class OnlineController {
 public:
  using Values = std::span<const double>;

  OnlineController(const Cases& cases, std::int64_t sequence, const std::string& agent);
  static std::unique_ptr<OnlineController> load(const std::filesystem::path& path);

  const CompiledScenario& scenario() const { return parts_of(own_.scenario)[number_]; }

  /// Names a source of w: an obstacle with an uncertainty of its own, or if empty, [uncertainty].
  using Obstacle = std::optional<std::int64_t>;
  int components(const char* call, Obstacle obstacle) const;

  void add_samples(Values rows, Obstacle obstacle);
  void begin_iteration();
  bool arrived(Values state);
  const ControlPlan& plan(Values state, std::optional<double> seconds,
                          const std::optional<Vector>& applied,
                          const std::optional<ObstaclePositions>& obstacles = {});
  /// This controller, with all that it has learned, for the scenario with these overrides.
  std::unique_ptr<OnlineController> updated(const std::vector<std::string>& overrides) const;
  void observe(Values w, Obstacle obstacle);
  ControlTrajectory end_iteration(bool aborted);
  // The next four calls are for an agent of a fleet.
  bool ready() const;
  void propose(std::optional<double> seconds);
  std::string announce() { return as_agent("announce").announce(); }
  void hear(std::string_view message) { as_agent("hear").hear(message); }
  void save(const std::filesystem::path& path) const;

 private:
  OnlineController(Case own, std::int64_t sequence, const std::string& agent);
  OnlineAgent& as_agent(const char* call);
  Deadline* start_clock(const char* call, std::optional<double> seconds);
  void require_iteration(const char* call) const;
  void require_up_to_date(const char* call) const;
  void see(const char* call, Values state);
  void see_obstacles(const std::optional<ObstaclePositions>& obstacles);
  void take_applied(const Vector& input);
  Path in_tube(Path planned);
  Path one_step_ahead();
  ControlTrajectory trajectory_of(Path path, double cost) const;
  int source_of(const char* call, Obstacle obstacle) const;
  int support_point_of(const char* call, int source, Values w, std::ptrdiff_t row) const;

  Case own_;
  std::int64_t sequence_;
  int number_;  ///< This agent's position in the fleet.
  Learner learner_;
  std::optional<OnlineAgent> agent_;
  UserView view_;
  HostModel model_;
  Stopwatch stopwatch_;
  // These three are in the kernels' units.
  Vector state_;      ///< The state that was last seen, or after a plan, the predicted next state.
  Vector driven_;     ///< The points that have been planned from, in this iteration.
  Vector predicted_;  ///< Filled by `in_tube` and `one_step_ahead`.
  /// For each source: 1 if it has been observed since the last plan, plus 2 if in this iteration.
  std::vector<std::int32_t> has_observed_;
  std::vector<std::int64_t> track_in_slot_;
  ControlPlan result_;
};

}  // namespace drmpc
