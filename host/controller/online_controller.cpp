#include "host/controller/online_controller.hpp"

#include <algorithm>
#include <cmath>

#include "host/controller/sightings.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/suggestion.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

template <class... Args>
[[noreturn]] void refuse_call(const char* call, fmt::format_string<Args...> message,
                              Args&&... args) {
  throw InputError(fmt::format("{}: {}", call, fmt::format(message, std::forward<Args>(args)...)));
}

const Case& only_case(const Cases& cases) {
  if (cases.list.size() == 1) return cases.list.front();
  const SweptKey& swept = cases.sweep.front();
  const bool has_names = has_named_cases(cases.sweep);
  throw InputError(
      fmt::format("the scenario {} {}, but a controller needs a single case; choose one "
                  "with an override {}, as in {}={}",
                  has_names ? "has" : "sweeps over", counted(std::ssize(cases.list), "case"),
                  has_names ? "of its name and of any swept key" : "for each swept key",
                  has_names ? "case" : swept.key, swept.text(0)));
}

std::uint32_t checked_sequence(std::int64_t sequence) {
  if (sequence >= 0 && sequence < limits::kSequences) return static_cast<std::uint32_t>(sequence);
  throw InputError(fmt::format("sequence is {}; give a whole number from 0 to {}", sequence,
                               limits::kSequences - 1));
}

int number_of(const CompiledScenario& scenario, const std::string& agent) {
  std::vector<std::string_view> names;
  for (const CompiledScenario& one : parts_of(scenario)) names.push_back(one.agent.name);
  const auto found = std::ranges::find(names, agent);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  if (!scenario.is_agent())
    throw InputError(
        fmt::format("agent is \"{}\", but the scenario has no [[agent]]; leave it out", agent));
  throw InputError(
      agent.empty() ? fmt::format("the scenario describes a fleet, but a controller is for one "
                                  "agent; give the agent's name, such as \"{}\"",
                                  names[0])
                    : fmt::format("there is no agent \"{}\"; {}", agent, suggestion(agent, names)));
}

}  // namespace

OnlineController::OnlineController(const Cases& cases, std::int64_t sequence,
                                   const std::string& agent)
    : OnlineController(only_case(cases), sequence, agent) {}

OnlineController::OnlineController(Case own, std::int64_t sequence, const std::string& agent)
    : own_(std::move(own)),
      sequence_(sequence),
      number_(number_of(own_.scenario, agent)),
      learner_(scenario(), checked_sequence(sequence)),
      view_(scenario()),
      model_(in_kernel_units(scenario())),
      state_(learner_.problem().width()),
      predicted_(state_.size() * (scenario().mpc.horizon + 1)),
      has_observed_(scenario().sources()),
      track_in_slot_(scenario().geometry.slots()) {
  if (scenario().controller.kind == PolicyKind::kExternal)
    throw InputError(
        R"(controller.type is "python", which needs no Controller; call the function)");
  if (scenario().is_agent()) agent_.emplace(own_.scenario, number_, learner_);
  const std::size_t horizon = scenario().mpc.horizon;
  driven_.reserve(state_.size() * learner_.problem().max_length);
  result_.input.resize(view_.inputs());
  result_.states.resize((horizon + 1) * view_.states());
  result_.inputs.resize(horizon * view_.inputs());
}

int OnlineController::source_of(const char* call, Obstacle obstacle) const {
  const std::vector<Shape>& shapes = scenario().geometry.obstacles;
  if (!obstacle) {
    if (!scenario().uncertainty.is_given && scenario().sources() > 1)
      refuse_call(call,
                  "the scenario has no [uncertainty] table; give as the source the number of an "
                  "obstacle, such as {}",
                  scenario().source(1).obstacle);
    return 0;
  }
  if (*obstacle < 0 || *obstacle >= std::ssize(shapes))
    refuse_call(call, "source is {}, and the scenario has {}; give an obstacle's number, from 0",
                *obstacle, counted(std::ssize(shapes), "obstacle"));
  if (shapes[*obstacle].source_of_w() <= 0)
    refuse_call(call, "obstacle {} has no [obstacle.uncertainty] of its own; leave the source out",
                *obstacle);
  return shapes[*obstacle].source_of_w();
}

int OnlineController::components(const char* call, Obstacle obstacle) const {
  return scenario().source(source_of(call, obstacle)).support.columns;
}

void OnlineController::require_iteration(const char* call) const {
  if (!learner_.is_driving())
    refuse_call(call, "no iteration is under way; call begin_iteration first");
}

void OnlineController::require_up_to_date(const char* call) const {
  if (const std::string other = agent_ ? agent_->left_behind_by() : ""; !other.empty())
    refuse_call(call,
                "the messages of {} show that this agent has lost state, as after a restart from "
                "an old save or from none, so their paths may collide. Stop the fleet, and let "
                "every agent load its save from the end of the same iteration",
                other);
}

void OnlineController::see(const char* call, Values state) {
  require_iteration(call);
  const System& system = scenario().given->system;
  if (std::ssize(state) != system.states()) {
    refuse_call(call, "the state has {}; give {}, for {}", counted(std::ssize(state), "value"),
                system.states(), fmt::join(system.state_names, ", "));
  }
  for (int i = 0; i < system.states(); ++i) {
    if (!std::isfinite(state[i]))
      refuse_call(call, "{} is {}; give a finite state", system.state_names[i], state[i]);
  }
  for (int i = 0; i < system.states(); ++i) {
    const double unit = scenario().units.point[i];
    const double expected = learner_.expected()[i] * unit;
    // The learning controller wraps a measured angle to the turn nearest its prediction.
    state_[i] = (system.is_angle(i) && learner_.problem().learns()
                     ? expected + system.difference(i, state[i], expected)
                     : state[i]) /
                unit;
  }
  learner_.see(state_.data());
}

void OnlineController::see_obstacles(const std::optional<ObstaclePositions>& obstacles) {
  for (const Shape& shape : scenario().geometry.obstacles) {
    if (shape.path.rows > 0 && learner_.step() + learner_.problem().horizon >= shape.path.rows)
      refuse_call("plan", "an obstacle's center is worked out only to step {}; raise mpc.max_steps",
                  shape.path.rows - 1);
  }
  if (!scenario().has_movers()) {
    if (obstacles && !obstacles->empty())
      refuse_call("plan",
                  "obstacles are given, but none of the scenario's moves by itself; give one "
                  "tracks, or a random walk as its motion");
    return;
  }
  if (!obstacles && scenario().controller.plans())
    refuse_call("plan",
                "the scenario has obstacles that move by themselves; give their positions as "
                "obstacles, even if there are none");
  if (obstacles) take_sightings(*obstacles, scenario(), learner_, track_in_slot_);
}

void OnlineController::take_applied(const Vector& input) {
  const System& system = scenario().system;
  if (driven_.empty())
    refuse_call(
        "plan",
        "no step has been taken in this iteration, so no input has acted; leave applied out");
  if (std::ssize(input) != view_.inputs() ||
      !std::ranges::all_of(input, [](double value) { return std::isfinite(value); }))
    refuse_call("plan", "applied is [{}]; give {}, for {}", fmt::join(input, ", "),
                counted(view_.inputs(), "finite value"),
                fmt::join(scenario().given->system.input_names, ", "));
  double* point = &*(driven_.end() - system.width());
  for (int i = system.states(); const double value : input) {
    point[i] = (value - system.as_given(i, 0)) / scenario().units.point[i];
    ++i;
  }
  learner_.amend(point);
}

int OnlineController::support_point_of(const char* call, int source, Values w,
                                       std::ptrdiff_t row) const {
  const Uncertainty& uncertainty = scenario().source(source);
  if (const std::optional<int> point = uncertainty.point_of(w)) return *point;
  std::string text;
  for (int c = 0; c < std::ssize(w); ++c)
    text += fmt::format("{}{} = {}", c == 0 ? "" : ", ", uncertainty.name_of(c), w[c]);
  if (row >= 0) text += fmt::format(", in row {},", row);
  if (!std::ranges::all_of(w, [](double value) { return std::isfinite(value); }))
    refuse_call(call, "{} is not a finite measurement; leave out what was not measured", text);
  refuse_call(
      call,
      "{} is {}, so the risk constraint does not cover it; add that value to the support in [{}], "
      "or to cover a whole range, give a distribution whose min and max include it",
      text, uncertainty.bin_min.rows > 0 ? "in none of the bins" : "outside the support",
      uncertainty.key());
}

void OnlineController::add_samples(Values rows, Obstacle obstacle) {
  const int source = source_of("add_samples", obstacle);
  const std::size_t components = scenario().source(source).support.columns;
  if (rows.size() % components != 0)
    refuse_call("add_samples", "there are {}; give rows of {}, one for each component of w",
                counted(std::ssize(rows), "value"), components);
  std::vector<int> points(rows.size() / components);
  for (std::ptrdiff_t row = 0; row < std::ssize(points); ++row)
    points[row] =
        support_point_of("add_samples", source, rows.subspan(row * components, components), row);
  for (const int point : points)
    agent_ ? agent_->add_sample(source, point) : learner_.observe(source, point);
  learn_walks(rows, source, scenario(), learner_);
}

void OnlineController::begin_iteration() {
  if (learner_.is_driving())
    refuse_call("begin_iteration",
                "iteration {} is under way; call end_iteration first, with aborted set if the "
                "state did not arrive",
                learner_.iteration());
  require_up_to_date("begin_iteration");
  if (agent_ && !ready())
    refuse_call("begin_iteration",
                "this agent has not yet heard that {} can begin the same iteration; keep calling "
                "announce and hear until ready is true",
                fmt::join(agent_->awaited(), " and "));
  agent_ ? agent_->begin_iteration() : learner_.begin_iteration();
  driven_.clear();
  std::ranges::fill(has_observed_, 0);
  std::copy_n(learner_.expected(), learner_.problem().states, state_.begin());
}

bool OnlineController::arrived(Values state) {
  see("arrived", state);
  return learner_.has_arrived();
}

/// Where the plant would go from its own state, under the tube's feedback and with no more noise.
Path OnlineController::in_tube(Path planned) {
  const Lmpc& problem = learner_.problem();
  const std::ptrdiff_t width = planned.stride;
  const int count = std::min(scenario().mpc.horizon + 1,
                             problem.terminal_condition.waits ? limits::kSteps : planned.count);
  std::copy_n(learner_.point(), width, predicted_.begin());
  for (int t = 1; t < count; ++t) {
    double* point = &predicted_[t * width];
    model_.advance(point - width, point);
    problem.tube->feed_back(problem, planned.points + std::min(t, planned.count - 1) * width,
                            point);
  }
  return {predicted_.data(), planned.stride, count};
}

/// The state and the input that was chosen for it, and then the state that the model predicts.
Path OnlineController::one_step_ahead() {
  const Lmpc& problem = learner_.problem();
  const auto next = std::copy_n(learner_.point(), problem.width(), predicted_.begin());
  std::copy_n(learner_.expected(), problem.states, next);
  return {predicted_.data(), problem.width(), 2};
}

Deadline* OnlineController::start_clock(const char* call, std::optional<double> seconds) {
  if (!seconds) return nullptr;
  if (!(*seconds >= 0)) refuse_call(call, "seconds is {}; give a time of 0 or more", *seconds);
  stopwatch_.start(*seconds);
  return &stopwatch_;
}

OnlineAgent& OnlineController::as_agent(const char* call) {
  if (!agent_)
    refuse_call(call, "this is for an agent of a fleet, and the scenario has no [[agent]]");
  return *agent_;
}

bool OnlineController::ready() const {
  return !learner_.is_driving() &&
         (!agent_ || (agent_->awaited().empty() && agent_->left_behind_by().empty()));
}

void OnlineController::propose(std::optional<double> seconds) {
  OnlineAgent& agent = as_agent("propose");
  require_iteration("propose");
  require_up_to_date("propose");
  Deadline* time_limit = start_clock("propose", seconds);
  if (!learner_.plan_has_arrived()) agent.propose(time_limit);
  if (seconds) stopwatch_.stop();
}

const ControlPlan& OnlineController::plan(Values state, std::optional<double> seconds,
                                          const std::optional<Vector>& applied,
                                          const std::optional<ObstaclePositions>& obstacles) {
  Deadline* time_limit = start_clock("plan", seconds);
  const Lmpc& problem = learner_.problem();
  require_up_to_date("plan");
  see("plan", state);
  if (learner_.has_arrived() && !learner_.may_go_on())
    refuse_call("plan", "the state has arrived; call end_iteration");
  see_obstacles(obstacles);
  if (applied) {
    take_applied(*applied);
    see("plan", state);
  }
  if (agent_) agent_->withdraw();
  Decision decision = learner_.decide(time_limit);
  if (!decision.is_fallback && problem.tube != nullptr) decision.path = in_tube(decision.path);
  if (!scenario().controller.plans()) decision.path = one_step_ahead();
  view_.copy_states(decision.path, scenario().mpc.horizon + 1, result_.states.data());
  const System& system = scenario().given->system;
  // The predicted angles continue from the turn of the measured angle.
  for (const int i : system.angles) {
    const double turns =
        (state[i] - result_.states[i]) - system.difference(i, state[i], result_.states[i]);
    for (std::size_t at = i; at < result_.states.size(); at += state.size())
      result_.states[at] += turns;
  }
  view_.copy_inputs(decision.path, scenario().mpc.horizon, result_.inputs.data());
  view_.copy_inputs({learner_.point(), problem.width(), 2}, 1, result_.input.data());
  std::ranges::copy(result_.input, result_.inputs.begin());
  driven_.insert(driven_.end(), learner_.point(), learner_.point() + problem.width());
  std::copy_n(learner_.expected(), problem.states, state_.begin());
  for (std::int32_t& marks : has_observed_) marks -= marks % 2;
  if (seconds && stopwatch_.stop()) decision.proof = {problem.least_cost, false};
  result_.cost = decision.cost;
  result_.bound = decision.proof.bound;
  result_.status = decision.proof.optimal ? PlanStatus::kOptimal : PlanStatus::kVerified;
  for (std::size_t j = 0; j < result_.input.size(); ++j) {
    if (std::isnan(result_.input[j]))
      throw RunError(
          fmt::format("plan: the control law gives NaN for {}; end this iteration as aborted, and "
                      "correct the controller's formulas",
                      system.input_names[j]));
  }
  if (!scenario().controller.plans()) result_.status = PlanStatus::kUnplanned;
  if (decision.is_fallback) result_.status = PlanStatus::kFallback;
  return result_;
}

void OnlineController::observe(Values w, Obstacle obstacle) {
  const int source = source_of("observe", obstacle);
  require_iteration("observe");
  if (learner_.step() == 0)
    refuse_call("observe",
                "no step has been taken; call plan first, or give the sample to add_samples");
  if (has_observed_[source] % 2 != 0)
    refuse_call("observe",
                "each plan is followed by at most one observation of each source; give other "
                "samples to add_samples");
  const int components = scenario().source(source).support.columns;
  if (std::ssize(w) != components)
    refuse_call("observe", "w has {}; give {}", counted(std::ssize(w), "value"), components);
  const int point = support_point_of("observe", source, w, -1);
  // A value that is held counts as one sample.
  const Redraw redraw = scenario().source(source).process.redraw;
  const bool is_new =
      redraw == Redraw::kStep ||
      (has_observed_[source] == 0 && (redraw == Redraw::kIteration || learner_.iteration() == 1));
  if (is_new) agent_ ? agent_->observe(source, point) : learner_.observe(source, point);
  has_observed_[source] = 3;
}

ControlTrajectory OnlineController::trajectory_of(Path path, double cost) const {
  const std::size_t count = path.count;
  ControlTrajectory trajectory{Vector(count * view_.states()), Vector((count - 1) * view_.inputs()),
                               cost};
  view_.copy_states(path, path.count, trajectory.states.data());
  view_.copy_inputs(path, path.count - 1, trajectory.inputs.data());
  return trajectory;
}

ControlTrajectory OnlineController::end_iteration(bool aborted) {
  require_iteration("end_iteration");
  const int width = learner_.problem().width();
  learner_.see(state_.data());
  const bool has_strayed = learner_.has_strayed();
  if (!aborted && !has_strayed && !learner_.has_arrived())
    refuse_call(
        "end_iteration",
        "at step {} the state has not arrived; go on planning, or end the iteration as aborted",
        learner_.step());
  driven_.insert(driven_.end(), learner_.point(), learner_.point() + width);
  const double real_cost = learner_.cost_of(driven_);
  const auto [model, cost] = learner_.end_iteration(aborted);
  if (agent_) agent_->end_iteration();
  return has_strayed
             ? trajectory_of({driven_.data(), width, static_cast<int>(driven_.size()) / width},
                             real_cost)
             : trajectory_of(view_.trimmed(model), cost);
}

}  // namespace drmpc
