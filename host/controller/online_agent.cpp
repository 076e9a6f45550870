#include "host/controller/online_agent.hpp"

#include <algorithm>
#include <boost/container_hash/hash.hpp>
#include <cmath>

#include "host/model/passing.hpp"
#include "host/results/packing.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/version.hpp"
#include "host/task/fleet.hpp"
#include "kernels/policy/agent.hpp"

namespace drmpc {
namespace {

std::uint64_t fingerprint_of(const CompiledScenario& fleet, const Lmpc& problem) {
  std::size_t sum = boost::hash_value(
      std::tuple(std::string(kVersion), problem.least_distance, problem.refine, problem.all_support,
                 problem.max_length, fleet.risk.between_steps, fleet.agent.shares_samples));
  for (const CompiledScenario& one : parts_of(fleet))
    boost::hash_combine(sum, std::tie(one.agent.name, one.initial.values, one.units.point));
  return sum;
}

/// Like `unpack`, but never throws. A forged message may claim sizes that cannot be allocated.
template <class... Values>
bool unpack_any(std::string_view bytes, Values&... values) {
  try {
    return unpack(bytes, values...);
  } catch (const std::exception&) {
    return false;
  }
}

}  // namespace

OnlineAgent::OnlineAgent(const CompiledScenario& fleet, int number, Learner& learner)
    : fleet_(fleet),
      number_(number),
      learner_(learner),
      fingerprint_(fingerprint_of(fleet, learner.problem())),
      negotiation_(number, agent_count(fleet), learner.problem().least_distance,
                   fleet.risk.between_steps),
      added_(learner.problem().all_support) {}

void OnlineAgent::add_sample(int source, int point) {
  ++added_[learner_.problem().learning[source].first_point + point];
  learner_.observe(source, point);
}

void OnlineAgent::observe(int source, int point) {
  if (!fleet_.agent.shares_samples) {
    learner_.observe(source, point);
    return;
  }
  const std::size_t step = learner_.step();
  seen_.resize((step + 1) * fleet_.sources(), -1);
  seen_[step * fleet_.sources() + source] = point;
}

std::vector<std::string> OnlineAgent::awaited() const {
  const int last = learner_.iteration();
  const bool is_pooling = negotiation_.latest()[number_].costs_for <= last;
  const auto is_awaited = [&](const Announcement& other) {
    if (last == 0) return other.serial == 0;
    return is_pooling ? other.samples_of != last : other.costs_for != last + 1;
  };
  std::vector<std::string> names;
  for (const Announcement& other : negotiation_.latest()) {
    if (other.sender != number_ && is_awaited(other))
      names.push_back(parts_of(fleet_)[other.sender].agent.name);
  }
  return names;
}

std::string OnlineAgent::left_behind_by() const {
  const int other = negotiation_.left_behind_by();
  return other < 0 ? "" : parts_of(fleet_)[other].agent.name;
}

Matrix OnlineAgent::places_of(const Plan& plan) const {
  return drmpc::places_of(whole_path(learner_.problem(), plan, fleet_.geometry.axes));
}

void OnlineAgent::begin_iteration() {
  const int next = learner_.iteration() + 1;
  const auto cost = [&](int a, int j) { return next == 1 ? 0 : negotiation_.latest()[a].costs[j]; };
  learner_.begin_iteration(cheapest_joint_run(learner_.problem(), next, agent_count(fleet_), cost));
  negotiation_.begin_iteration(next, places_of(learner_.plan()));
}

void OnlineAgent::propose(Deadline* time_limit) {
  negotiation_.withdraw();
  const auto paths = negotiation_.paths_to_avoid();
  if (!paths) return;
  const Lmpc& problem = learner_.problem();
  const auto lay_out = [&](Workspace& memory) {
    return lay_out_announced_paths(static_cast<int>(paths->size()), problem.max_length,
                                   fleet_.geometry.axes, problem.lanes, memory);
  };
  Workspace memory;
  lay_out(memory);
  const Block block(memory.used());
  const AnnouncedPaths announced = lay_out(memory = Workspace(block.data()));
  for (int track = 0; const Matrix* path : *paths)
    announced.announce(ScalarTeam{}, track++, as_positions(*path));

  const Learner::Draft before = learner_.draft();
  learner_.improve_among(announced, time_limit);
  Matrix places = places_of(learner_.plan());
  if (places.values == negotiation_.own().path.values) return;
  draft_ = learner_.draft();
  negotiation_.propose(std::move(places));
  if (!negotiation_.adopt()) learner_.follow(before);
}

void OnlineAgent::end_iteration() {
  Announcement& own = negotiation_.own();
  negotiation_.end_iteration();
  own.added = std::exchange(added_, std::vector<std::int64_t>(added_.size()));
  own.seen = std::exchange(seen_, {});
  settle();
}

/// Adds all the agents' samples. A w that several agents have seen counts once.
void OnlineAgent::pool_samples() {
  std::vector<std::int64_t> counts(added_.size());
  std::vector<int> seen;
  for (const Announcement& one : negotiation_.latest()) {
    for (std::size_t l = 0; one.sender != number_ && l < counts.size(); ++l)
      counts[l] += one.added[l];
    seen.resize(std::max(seen.size(), one.seen.size()), -1);
    for (std::size_t i = 0; i < one.seen.size(); ++i) seen[i] = std::max(seen[i], one.seen[i]);
  }
  for (std::size_t i = 0; i < seen.size(); ++i) {
    if (seen[i] >= 0)
      ++counts[learner_.problem().learning[i % fleet_.sources()].first_point + seen[i]];
  }
  learner_.learn_from(counts);
}

/// Announces the costs of this agent's stored trajectories, as soon as it has all the samples that
/// decide which of them are safe.
void OnlineAgent::settle() {
  Announcement& own = negotiation_.own();
  const int last = learner_.iteration();
  if (last == 0 || own.samples_of != last || own.costs_for > last) return;
  if (fleet_.agent.shares_samples) {
    if (!awaited().empty()) return;
    pool_samples();
  }
  own.costs = learner_.stored_costs();
  own.costs_for = last + 1;
}

std::string OnlineAgent::announce() const {
  return pack(fingerprint_, negotiation_.latest()[number_]);
}

bool OnlineAgent::is_sound(const Announcement& message) const {
  const Lmpc& problem = learner_.problem();
  const auto is_path = [&](const Matrix& path) {
    return path.rows >= 0 && path.rows <= problem.max_length &&
           (path.rows == 0 || path.columns == fleet_.geometry.axes) &&
           std::ssize(path.values) == std::int64_t{path.rows} * path.columns &&
           std::ranges::all_of(path.values, [](double value) { return std::isfinite(value); });
  };
  for (std::size_t i = 0; i < message.seen.size(); ++i) {
    if (message.seen[i] >= fleet_.source(static_cast<int>(i % fleet_.sources())).support.rows)
      return false;
  }
  return message.sender >= 0 && message.sender < agent_count(fleet_) &&
         std::ssize(message.heard) == agent_count(fleet_) &&
         std::ssize(message.acknowledged) == agent_count(fleet_) && is_path(message.path) &&
         is_path(message.proposed) && (message.iteration == 0 || message.path.rows > 0) &&
         message.costs_for >= 0 && message.costs_for <= limits::kIterations + 1 &&
         (message.costs_for == 0 ||
          std::ssize(message.costs) == problem.trajectory_of(message.costs_for)) &&
         (message.samples_of == 0 ||
          (message.added.size() == added_.size() && std::ranges::min(message.added) >= 0));
}

void OnlineAgent::hear(std::string_view message) {
  std::uint64_t fingerprint = 0;
  Announcement announcement;
  if (unpack_any(message, fingerprint) && fingerprint != fingerprint_)
    throw InputError(
        "hear: the message is from another fleet; give every agent the same scenario and the same "
        "version of drmpc");
  if (!unpack_any(message, fingerprint, announcement) || !is_sound(announcement))
    throw InputError("hear: the message is damaged, or `announce` did not make it; drop it");
  negotiation_.hear(std::move(announcement));
  if (negotiation_.adopt()) learner_.follow(draft_);
  settle();
}

std::string OnlineAgent::saved() const { return pack(negotiation_, draft_, added_, seen_); }

bool OnlineAgent::restore(std::string_view bytes) {
  if (!unpack_any(bytes, negotiation_, draft_, added_, seen_) ||
      std::ssize(negotiation_.latest()) != agent_count(fleet_) ||
      negotiation_.left_behind_by() >= agent_count(fleet_) ||
      std::ssize(added_) != learner_.problem().all_support)
    return false;
  for (int a = 0; const Announcement& one : negotiation_.latest()) {
    if (one.sender != a++ || !is_sound(one)) return false;
  }
  return true;
}

}  // namespace drmpc
