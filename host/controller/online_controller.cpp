#include "host/controller/online_controller.hpp"

#include <algorithm>
#include <cmath>

#include "host/controller/controller_file.hpp"
#include "host/scenario/sweep.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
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
  throw InputError(
      fmt::format("the scenario sweeps over {}, and a controller is for one; pick it by an "
                  "override for each swept key, as in {}={}",
                  counted(std::ssize(cases.list), "case"), swept.key, swept.text(0)));
}

std::uint32_t checked_sequence(std::int64_t sequence) {
  if (sequence >= 0 && sequence < limits::kSequences) return static_cast<std::uint32_t>(sequence);
  throw InputError(fmt::format("sequence is {}; give a whole number from 0 to {}", sequence,
                               limits::kSequences - 1));
}

Vector converted(const Vector& points, const Units& units, Matrix (Units::*convert)(Matrix) const) {
  Matrix all;
  all.values = points;
  return (units.*convert)(all).values;
}

}  // namespace

OnlineController::OnlineController(const Cases& cases, std::int64_t sequence)
    : OnlineController(only_case(cases), sequence) {}

OnlineController::OnlineController(Case own, std::int64_t sequence)
    : own_(std::move(own)),
      sequence_(sequence),
      learner_(scenario(), checked_sequence(sequence)),
      view_(scenario()),
      model_(scenario()),
      tracker_(learner_.problem()),
      last_point_(scenario().initial.columns),
      has_observed_(scenario().sources()) {
  const std::size_t horizon = scenario().mpc.horizon;
  input_.resize(learner_.problem().inputs);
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
  if (shapes[*obstacle].source == 0)
    refuse_call(call, "obstacle {} has no [obstacle.uncertainty] of its own; leave the source out",
                *obstacle);
  return shapes[*obstacle].source;
}

int OnlineController::components(const char* call, Obstacle obstacle) const {
  return scenario().source(source_of(call, obstacle)).support.columns;
}

const Plan& OnlineController::require_iteration(const char* call) const {
  if (learner_.plan() == nullptr)
    refuse_call(call, "no iteration is under way; call begin_iteration first");
  return *learner_.plan();
}

void OnlineController::check_state(const char* call, Values state) {
  const Plan& plan = require_iteration(call);
  const System& system = scenario().given->system;
  if (std::ssize(state) != system.states()) {
    refuse_call(call, "the state has {}; give {}, for {}", counted(std::ssize(state), "value"),
                system.states(), fmt::join(system.state_names, ", "));
  }
  // Unstable dynamics magnify rounding, so a state may also have drifted by following the model.
  const Values driven = plan.step > 0 ? model_.step(last_point_.data()) : Values(system.start);
  const Vector& units = scenario().units.point;
  const auto scale = [&](int i) { return learner_.problem().scales[i] * units[i]; };
  const auto is_near = [&](int i, double value) {
    return std::abs(system.apart(i, state[i], value)) <=
           kGivenRounding * std::max(std::min(scale(i), 1.0), std::abs(value));
  };
  bool follows_model = true;
  for (int i = 0; i < system.states(); ++i) follows_model = follows_model && is_near(i, driven[i]);
  for (int i = 0; i < system.states(); ++i) {
    const double planned = plan.points[i] * units[i];
    if (is_near(i, planned) ||
        (follows_model && std::abs(system.apart(i, state[i], planned)) <= kLargestDrift * scale(i)))
      continue;
    if (!std::isfinite(state[i]))
      refuse_call(call, "{} is {}; give a finite state", system.state_names[i], state[i]);
    if (plan.step > 0 && std::ranges::equal(state, Values(last_point_).first(system.states())))
      refuse_call(call,
                  "this is the state that was last planned from; apply that plan's input first");
    refuse_call(call,
                "the state is off the plan: at step {}, {} is {:.10g}, where {} {:.10g}. The "
                "controller needs a plant that follows its model exactly",
                plan.step, system.state_names[i], state[i],
                plan.step == 0 ? "system.start has" : "the plan has", planned);
  }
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
    refuse_call(call, "{} is no measurement; leave out what was not measured", text);
  refuse_call(call,
              "{} is {}, so the risk constraint does not cover it; give [{}] a support with that "
              "value, or for a whole range, a distribution with a min and a max that hold it",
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
  for (const int point : points) learner_.observe(source, point);
}

void OnlineController::begin_iteration() {
  if (learner_.plan() != nullptr)
    refuse_call(
        "begin_iteration",
        "iteration {} is under way; call end_iteration first, as aborted if it did not arrive",
        learner_.iteration());
  learner_.begin_iteration();
}

bool OnlineController::arrived(Values state) {
  check_state("arrived", state);
  return learner_.has_arrived();
}

const ControlPlan& OnlineController::plan(Values state) {
  check_state("plan", state);
  if (learner_.has_arrived()) refuse_call("plan", "the state has arrived; call end_iteration");
  const Lmpc& problem = learner_.problem();
  const Proof proof = learner_.improve_plan();
  const Plan& plan = *learner_.plan();
  const System& system = scenario().system;
  const Vector& units = scenario().units.point;
  // First, as the state may lie in the last result.
  for (int i = 0; i < problem.width(); ++i) {
    const double planned = plan.points[i] * units[i];
    if (i >= view_.states()) {
      last_point_[i] = planned;
    } else {
      last_point_[i] = system.is_angle(i) ? planned + system.apart(i, state[i], planned) : state[i];
    }
  }
  std::copy_n(last_point_.begin() + problem.states, problem.inputs, input_.begin());
  tracker_.correct(problem, plan, units, last_point_, input_);
  std::copy_n(input_.begin(), view_.inputs(), last_point_.begin() + problem.states);
  const Path path{plan.points, problem.width(), plan.length};
  view_.copy_states(path, scenario().mpc.horizon + 1, result_.states.data());
  view_.copy_inputs(path, scenario().mpc.horizon, result_.inputs.data());
  for (int j = 0; j < view_.inputs(); ++j)
    result_.inputs[j] = result_.input[j] = system.as_given(problem.states + j, input_[j]);
  result_.cost = plan.cost();
  result_.bound = proof.bound;
  result_.status = proof.optimal ? PlanStatus::kOptimal : PlanStatus::kVerified;
  learner_.shift_plan();
  std::ranges::fill(has_observed_, 0);
  return result_;
}

void OnlineController::observe(Values w, Obstacle obstacle) {
  const int source = source_of("observe", obstacle);
  if (require_iteration("observe").step == 0)
    refuse_call("observe", "no step has been taken; call plan first, or give it to add_samples");
  if (has_observed_[source] != 0)
    refuse_call("observe",
                "each plan is followed by at most one observation of each source; give other "
                "samples to add_samples");
  const int components = scenario().source(source).support.columns;
  if (std::ssize(w) != components)
    refuse_call("observe", "w has {}; give {}", counted(std::ssize(w), "value"), components);
  learner_.observe(source, support_point_of("observe", source, w, -1));
  has_observed_[source] = 1;
}

ControlTrajectory OnlineController::end_iteration(bool aborted) {
  const int step = require_iteration("end_iteration").step;
  if (!aborted && !learner_.has_arrived())
    refuse_call("end_iteration",
                "at step {} the state has not arrived; go on planning, or end it as aborted", step);
  const auto [whole, cost] = learner_.end_iteration(aborted);
  const Path path = view_.trimmed(whole);
  const std::size_t count = path.count;
  ControlTrajectory trajectory{Vector(count * view_.states()), Vector((count - 1) * view_.inputs()),
                               cost};
  view_.copy_states(path, path.count, trajectory.states.data());
  view_.copy_inputs(path, path.count - 1, trajectory.inputs.data());
  return trajectory;
}

void OnlineController::save(const std::filesystem::path& path) const {
  Experience experience = learner_.experience();
  experience.points = converted(experience.points, scenario().units, &Units::raised);
  write_controller(path, {own_.text, sequence_, std::move(experience), last_point_, has_observed_});
}

std::unique_ptr<OnlineController> OnlineController::load(const std::filesystem::path& path) {
  const SavedController saved = read_controller(path);
  Experience experience = saved.experience;
  const auto require = [&](bool holds) {
    if (!holds)
      throw InputError(
          fmt::format("{}: the file is damaged: it does not fit its own scenario", path.string()));
  };
  Case own;
  Scenario scenario =
      Sweep(saved.scenario, path.string() + " (its scenario)", {}, {}, Use::kController)
          .read(0, own.text);
  // The first trajectory is the saved one, whatever a search would now find.
  const int width = static_cast<int>(saved.last_point.size());
  require(width > 0 && !experience.lengths.empty() && experience.lengths[0] > 1 &&
          std::int64_t{experience.lengths[0]} * width <= std::ssize(experience.points));
  Matrix initial(experience.lengths[0], width);
  std::copy_n(experience.points.begin(), initial.values.size(), initial.values.begin());
  own.scenario = compile(std::move(scenario), initial);

  std::unique_ptr<OnlineController> controller(
      new OnlineController(std::move(own), saved.sequence));
  experience.points = converted(experience.points, controller->scenario().units, &Units::lowered);
  require(controller->learner_.fits(experience) &&
          saved.has_observed.size() == controller->has_observed_.size());
  controller->learner_.restore(experience);
  controller->last_point_ = saved.last_point;
  controller->has_observed_ = saved.has_observed;
  return controller;
}

}  // namespace drmpc
