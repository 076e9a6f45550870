#include "host/api/drmpc/controller.hpp"

#include "host/controller/online_controller.hpp"

namespace drmpc {

Controller::Controller(std::unique_ptr<OnlineController> own) : own_(std::move(own)) {}

Controller::Controller(const std::filesystem::path& scenario,
                       const std::vector<std::string>& overrides, std::int64_t sequence,
                       const std::string& agent)
    : own_(std::make_unique<OnlineController>(
          load_cases(scenario, overrides, {.use = Use::kController}), sequence, agent)) {}

Controller Controller::parse(const std::string& toml, const std::vector<std::string>& overrides,
                             std::int64_t sequence, const std::string& agent) {
  return Controller(std::make_unique<OnlineController>(
      parse_cases(toml, "scenario", overrides, {.use = Use::kController}), sequence, agent));
}

Controller Controller::load(const std::filesystem::path& file) {
  return Controller(OnlineController::load(file));
}

Controller::Controller(Controller&& other) noexcept = default;
Controller& Controller::operator=(Controller&& other) noexcept = default;
Controller::~Controller() = default;

void Controller::add_samples(const std::vector<double>& measured, std::optional<int> source) {
  own_->add_samples(measured, source);
}
void Controller::begin_iteration() { own_->begin_iteration(); }
bool Controller::arrived(const std::vector<double>& state) { return own_->arrived(state); }
const ControlPlan& Controller::plan(const std::vector<double>& state) {
  return own_->plan(state, {}, {});
}
const ControlPlan& Controller::plan(const std::vector<double>& state, double seconds) {
  return own_->plan(state, seconds, {});
}
const ControlPlan& Controller::plan(const std::vector<double>& state, const Applied& applied,
                                    std::optional<double> seconds) {
  return own_->plan(state, seconds, applied.input);
}
const ControlPlan& Controller::plan(const std::vector<double>& state, const Seen& seen,
                                    const std::optional<Applied>& applied,
                                    std::optional<double> seconds) {
  return own_->plan(state, seconds, applied ? std::optional(applied->input) : std::nullopt,
                    seen.obstacles);
}

void Controller::update(const std::vector<std::string>& overrides) {
  own_ = own_->updated(overrides);
}
void Controller::observe(const std::vector<double>& w, std::optional<int> source) {
  own_->observe(w, source);
}
ControlTrajectory Controller::end_iteration(bool aborted) { return own_->end_iteration(aborted); }
void Controller::propose(std::optional<double> seconds) { own_->propose(seconds); }
std::string Controller::announce() { return own_->announce(); }
void Controller::hear(const std::string& message) { own_->hear(message); }
bool Controller::ready() const { return own_->ready(); }
void Controller::save(const std::filesystem::path& file) const { own_->save(file); }

}  // namespace drmpc
