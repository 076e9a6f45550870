// The Controller of the C++ and Python libraries: a Learner, behind checks of all that a user gives
// it.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>

#include "host/compile/cases.hpp"
#include "host/compile/host_model.hpp"
#include "host/compile/user_view.hpp"
#include "host/controller/learner.hpp"
#include "host/controller/tracker.hpp"
#include "host/support/public/drmpc/plan.hpp"

namespace drmpc {

/// drmpc/controller.hpp documents each member. One that throws InputError has changed nothing.
class OnlineController {
 public:
  using Values = std::span<const double>;

  OnlineController(const Cases& cases, std::int64_t sequence);
  static std::unique_ptr<OnlineController> load(const std::filesystem::path& path);

  const CompiledScenario& scenario() const { return own_.scenario; }

  /// Of the w of `obstacle`'s own source, or with none, of the scenario's.
  using Obstacle = std::optional<std::int64_t>;
  int components(const char* call, Obstacle obstacle) const;

  void add_samples(Values rows, Obstacle obstacle);
  void begin_iteration();
  bool arrived(Values state);
  const ControlPlan& plan(Values state);
  void observe(Values w, Obstacle obstacle);
  ControlTrajectory end_iteration(bool aborted);
  void save(const std::filesystem::path& path) const;

 private:
  OnlineController(Case own, std::int64_t sequence);
  const Plan& require_iteration(const char* call) const;
  void check_state(const char* call, Values state);
  int source_of(const char* call, Obstacle obstacle) const;
  int support_point_of(const char* call, int source, Values w, std::ptrdiff_t row) const;

  Case own_;
  std::int64_t sequence_;
  Learner learner_;
  UserView view_;
  HostModel model_;
  Tracker tracker_;
  Vector last_point_;                       ///< The user's state and the input, at the last plan.
  std::vector<std::int32_t> has_observed_;  ///< For each source.
  Vector input_;
  ControlPlan result_;
};

}  // namespace drmpc
