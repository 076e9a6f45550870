// OnlineController::save and load.
#include <algorithm>

#include "host/cases/compile.hpp"
#include "host/controller/controller_file.hpp"
#include "host/controller/online_controller.hpp"
#include "host/reading/sweep.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

Vector converted(const Vector& points, const Units& units, Matrix (Units::*convert)(Matrix) const) {
  Matrix all;
  all.values = points;
  return (units.*convert)(all).values;
}

}  // namespace

void OnlineController::save(const std::filesystem::path& path) const {
  Experience experience = learner_.experience();
  experience.points = converted(experience.points, scenario().units, &Units::raised);
  SavedController saved{own_.text,
                        sequence_,
                        std::move(experience),
                        converted(state_, scenario().units, &Units::raised),
                        converted(driven_, scenario().units, &Units::raised),
                        has_observed_,
                        own_.written,
                        scenario().agent.name};
  saved.track_in_slot = track_in_slot_;
  if (agent_) {
    std::ranges::copy(agent_->saved(), std::back_inserter(saved.negotiation));
    saved.keep_trajectories(initials_of(own_.scenario));
  }
  if (const Matrix& route = scenario().controller.prediction.route; route.rows > 0)
    saved.keep_trajectories({route});
  write_controller(path, saved);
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
  std::vector<Scenario> given =
      Sweep(saved.scenario, path.string() + " (its scenario)", {}, {}, Use::kController)
          .read(0, own.text);
  own.written = saved.written.empty() ? own.text : saved.written;
  const int width = static_cast<int>(saved.last_point.size());
  require(width > 0);
  std::vector<Matrix> first;
  if (given.front().controller.learns()) {
    // The initial trajectory is taken from the file, because a new search might find another.
    require(!experience.lengths.empty() && experience.lengths[0] > 1 &&
            std::int64_t{experience.lengths[0]} * width <= std::ssize(experience.points));
    Matrix initial(experience.lengths[0], width);
    std::copy_n(experience.points.begin(), initial.values.size(), initial.values.begin());
    first = saved.agent.empty() ? std::vector{initial} : saved.kept_trajectories();
    require(first.size() == given.size());
  }
  if (const std::vector<Matrix> routes = saved.kept_trajectories();
      first.empty() && !routes.empty()) {
    require(routes.front().columns == given.front().system.states());
    given.front().controller.prediction.route = routes.front();
  }
  own.scenario = compile_all(std::move(given), first);
  require(width == parts_of(own.scenario)[0].system.width() || !saved.agent.empty());

  std::unique_ptr<OnlineController> controller(
      new OnlineController(std::move(own), saved.sequence, saved.agent));
  const Units& units = controller->scenario().units;
  experience.points = converted(experience.points, units, &Units::lowered);
  require(controller->learner_.fits(experience) && saved.driven.size() % width == 0 &&
          saved.has_observed.size() == controller->has_observed_.size() &&
          saved.track_in_slot.size() == controller->track_in_slot_.size());
  controller->learner_.restore(experience);
  controller->state_ = converted(saved.last_point, units, &Units::lowered);
  std::ranges::copy(converted(saved.driven, units, &Units::lowered),
                    std::back_inserter(controller->driven_));
  controller->has_observed_ = saved.has_observed;
  controller->track_in_slot_ = saved.track_in_slot;
  std::optional<OnlineAgent>& agent = controller->agent_;
  require(!agent ||
          agent->restore(std::string(saved.negotiation.begin(), saved.negotiation.end())));
  return controller;
}

}  // namespace drmpc
