#include "host/controller/negotiation.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "host/model/passing.hpp"

namespace drmpc {

Negotiation::Negotiation(int own, int agents, double least_distance, bool swept)
    : own_(own), least_distance_(least_distance), swept_(swept), latest_(agents) {
  for (int a = 0; a < agents; ++a) {
    latest_[a].sender = a;
    latest_[a].heard.resize(agents);
    latest_[a].acknowledged.resize(agents);
  }
  latest_[own].serial = 1;
}

bool Negotiation::are_apart(const Matrix& one, const Matrix& other) const {
  // The distance is slightly less than the planner verified, so that rounding refuses no path.
  return other.rows == 0 ||
         closest_pass(one, other, swept_) >= least_distance_ - kPassingMargin / 2;
}

void Negotiation::begin_iteration(int iteration, Matrix path) {
  own().iteration = iteration;
  own().path = std::move(path);
  ++own().serial;
}

std::optional<std::vector<const Matrix*>> Negotiation::paths_to_avoid() const {
  const Announcement& own = latest_[own_];
  std::vector<const Matrix*> paths;
  for (const Announcement& other : latest_) {
    if (other.sender == own_) continue;
    if (other.iteration != own.iteration) return std::nullopt;
    paths.push_back(&other.path);
    if (other.proposed.rows > 0 && own.acknowledged[other.sender] == other.proposal)
      paths.push_back(&other.proposed);
  }
  return paths;
}

void Negotiation::propose(Matrix path) {
  own().proposed = std::move(path);
  ++own().proposal;
  ++own().serial;
}

void Negotiation::withdraw() {
  if (std::exchange(own().proposed, {}).rows > 0) ++own().serial;
}

void Negotiation::end_iteration() {
  withdraw();
  own().samples_of = own().iteration;
  ++own().serial;
}

void Negotiation::hear(Announcement message) {
  Announcement& other = latest_[message.sender];
  if (message.sender == own_ ||
      std::tie(message.serial, message.costs_for) < std::tie(other.serial, other.costs_for))
    return;
  if (message.heard[own_] > own().serial || message.samples_of > own().iteration)
    left_behind_by_ = message.sender;
  if (left_behind_by_ >= 0) {
    own().proposed = {};
    return;
  }
  own().heard[message.sender] = message.serial;
  other = std::move(message);
  if (other.iteration != own().iteration || other.proposed.rows == 0 ||
      !are_apart(other.proposed, own().path))
    return;
  if (!are_apart(other.proposed, own().proposed)) {
    if (own_ < other.sender) return;
    withdraw();
  }
  // An agent that has ended its iteration will not move again, so it need not remember this
  // acknowledgement.
  if (std::exchange(own().acknowledged[other.sender], other.proposal) != other.proposal &&
      own().samples_of < own().iteration)
    ++own().serial;
}

bool Negotiation::adopt() {
  const auto has_acknowledged = [&](const Announcement& other) {
    return other.sender == own_ || other.acknowledged[own_] == own().proposal;
  };
  if (own().proposed.rows == 0 || !std::ranges::all_of(latest_, has_acknowledged)) return false;
  own().path = std::exchange(own().proposed, {});
  ++own().serial;
  return true;
}

}  // namespace drmpc
