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

bool differs_by_rounding(double one, double other) {
  return std::abs(one - other) <= kGivenRounding * std::max(1.0, std::abs(other));
}

/// The states or the inputs of `steps` points. Past its end, a path waits at the target.
void copy_columns(Path path, int steps, int first, int count, Vector& to) {
  to.resize(static_cast<std::size_t>(steps) * count);
  for (int t = 0; t < steps; ++t)
    std::copy_n(path.points + std::min(t, path.count - 1) * path.stride + first, count,
                to.begin() + std::ptrdiff_t{t} * count);
}

}  // namespace

OnlineController::OnlineController(const Cases& cases, std::int64_t sequence)
    : OnlineController(only_case(cases), sequence) {}

OnlineController::OnlineController(Case own, std::int64_t sequence)
    : own_(std::move(own)),
      sequence_(sequence),
      learner_(scenario(), checked_sequence(sequence)),
      model_(scenario()),
      last_point_(scenario().initial.columns) {
  const Lmpc& problem = learner_.problem();
  result_.input.resize(problem.inputs);
  result_.states.resize(static_cast<std::size_t>(problem.horizon + 1) * problem.states);
  result_.inputs.resize(static_cast<std::size_t>(problem.horizon) * problem.inputs);
}

const Plan& OnlineController::require_iteration(const char* call) const {
  if (learner_.plan() == nullptr)
    refuse_call(call, "no iteration is under way; call begin_iteration first");
  return *learner_.plan();
}

void OnlineController::check_state(const char* call, Values state) {
  const Plan& plan = require_iteration(call);
  const System& system = scenario().system;
  if (std::ssize(state) != system.states()) {
    refuse_call(call, "the state has {}; give {}, for {}", counted(std::ssize(state), "value"),
                system.states(), fmt::join(system.state_names, ", "));
  }
  // Unstable dynamics magnify rounding, so a state may also have drifted by following the model.
  const Values driven = plan.step > 0 ? model_.step(last_point_.data()) : Values(system.start);
  const bool follows_model = std::ranges::equal(state, driven, differs_by_rounding);
  for (int i = 0; i < system.states(); ++i) {
    const double miss = std::abs(state[i] - plan.points[i]);
    if (differs_by_rounding(state[i], plan.points[i]) ||
        (follows_model && miss <= kLargestDrift * learner_.problem().scales[i]))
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
                plan.step == 0 ? "system.start has" : "the plan has", plan.points[i]);
  }
}

int OnlineController::support_point_of(const char* call, Values w, std::ptrdiff_t row) const {
  const Uncertainty& uncertainty = scenario().uncertainty;
  if (const std::optional<int> point = uncertainty.point_of(w)) return *point;
  std::string text;
  for (int c = 0; c < std::ssize(w); ++c)
    text += fmt::format("{}{} = {}", c == 0 ? "" : ", ", uncertainty.name_of(c), w[c]);
  refuse_call(call, "{}{} is {}, so the risk constraint does not cover it{}", text,
              row < 0 ? "" : fmt::format(", in row {},", row),
              uncertainty.bin_min.rows > 0 ? "in no bin that the log has samples in"
                                           : "outside the support",
              std::ranges::all_of(w, [](double value) { return std::isfinite(value); })
                  ? "; widen the [uncertainty] table"
                  : "; leave out what was not measured");
}

void OnlineController::add_samples(Values rows) {
  const std::size_t components = scenario().uncertainty.support.columns;
  if (rows.size() % components != 0)
    refuse_call("add_samples", "there are {}; give rows of {}, one for each component of w",
                counted(std::ssize(rows), "value"), components);
  std::vector<int> points(rows.size() / components);
  for (std::ptrdiff_t row = 0; row < std::ssize(points); ++row)
    points[row] = support_point_of("add_samples", rows.subspan(row * components, components), row);
  for (const int point : points) learner_.observe(point);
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
  // The user's state is copied first, as it may lie in the last result.
  std::copy_n(plan.points + problem.states, problem.inputs,
              std::ranges::copy(state, last_point_.begin()).out);
  const Path path{plan.points, problem.width(), plan.length};
  copy_columns(path, 1, problem.states, problem.inputs, result_.input);
  copy_columns(path, problem.horizon + 1, 0, problem.states, result_.states);
  copy_columns(path, problem.horizon, problem.states, problem.inputs, result_.inputs);
  result_.cost = plan.cost();
  result_.bound = proof.bound;
  result_.status = proof.optimal ? PlanStatus::kOptimal : PlanStatus::kVerified;
  learner_.shift_plan();
  has_observed_ = false;
  return result_;
}

void OnlineController::observe(Values w) {
  if (require_iteration("observe").step == 0 || has_observed_)
    refuse_call(
        "observe",
        "each plan is followed by at most one observation; give other samples to add_samples");
  const int components = scenario().uncertainty.support.columns;
  if (std::ssize(w) != components)
    refuse_call("observe", "w has {}; give {}", counted(std::ssize(w), "value"), components);
  learner_.observe(support_point_of("observe", w, -1));
  has_observed_ = true;
}

ControlTrajectory OnlineController::end_iteration(bool aborted) {
  const int step = require_iteration("end_iteration").step;
  if (!aborted && !learner_.has_arrived())
    refuse_call("end_iteration",
                "at step {} the state has not arrived; go on planning, or end it as aborted", step);
  const auto [path, cost] = learner_.end_iteration(aborted);
  const Lmpc& problem = learner_.problem();
  ControlTrajectory trajectory{{}, {}, cost};
  copy_columns(path, path.count, 0, problem.states, trajectory.states);
  copy_columns(path, path.count - 1, problem.states, problem.inputs, trajectory.inputs);
  return trajectory;
}

void OnlineController::save(const std::filesystem::path& path) const {
  const Uncertainty& uncertainty = scenario().uncertainty;
  write_controller(path,
                   {own_.text, sequence_, uncertainty.bin_min.values, uncertainty.bin_max.values,
                    learner_.experience(), last_point_, has_observed_});
}

std::unique_ptr<OnlineController> OnlineController::load(const std::filesystem::path& path) {
  const SavedController saved = read_controller(path);
  const Experience& experience = saved.experience;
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
  const int width = scenario.system.states() + scenario.system.inputs();
  require(!experience.lengths.empty() && experience.lengths[0] > 1 &&
          std::int64_t{experience.lengths[0]} * width <= std::ssize(experience.points));
  Matrix initial(experience.lengths[0], width);
  std::copy_n(experience.points.begin(), initial.values.size(), initial.values.begin());
  if (Uncertainty& uncertainty = scenario.uncertainty; !saved.bin_min.empty()) {
    require(saved.bin_min.size() == uncertainty.support.values.size() &&
            saved.bin_max.size() == saved.bin_min.size());
    uncertainty.bin_min = uncertainty.bin_max = uncertainty.support;
    uncertainty.bin_min.values = saved.bin_min;
    uncertainty.bin_max.values = saved.bin_max;
  }
  own.scenario = compile(std::move(scenario), initial);

  std::unique_ptr<OnlineController> controller(
      new OnlineController(std::move(own), saved.sequence));
  require(controller->learner_.fits(experience) && std::ssize(saved.last_point) == width);
  controller->learner_.restore(experience);
  controller->last_point_ = saved.last_point;
  controller->has_observed_ = saved.has_observed;
  return controller;
}

}  // namespace drmpc
