// The extra work of a Controller that is an agent of a fleet: its messages, its proposals, and what
// the fleet agrees between iterations.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "host/controller/learner.hpp"
#include "host/controller/negotiation.hpp"

namespace drmpc {

class OnlineAgent {
 public:
  /// `fleet` and `learner` must outlive the agent.
  OnlineAgent(const CompiledScenario& fleet, int number, Learner& learner);

  int number() const { return number_; }

  void add_sample(int source, int point);
  /// Records the sample of the step just taken.
  void observe(int source, int point);
  /// The agents that this one must still hear from before it can begin the next iteration.
  std::vector<std::string> awaited() const;
  /// The name of the agent that `Negotiation::left_behind_by` gives; or empty.
  std::string left_behind_by() const;
  void begin_iteration();
  void propose(Deadline* time_limit);
  /// Withdraws any proposal, because the agent is about to take a step on its current path.
  void withdraw() { negotiation_.withdraw(); }
  /// Call it after `Learner::end_iteration`.
  void end_iteration();

  std::string announce() const;
  /// Throws InputError, and changes nothing, unless `message` is intact and from this fleet.
  void hear(std::string_view message);

  std::string saved() const;
  /// Restores the state from `saved`. Returns false if the bytes are damaged.
  bool restore(std::string_view bytes);

 private:
  bool is_sound(const Announcement& message) const;
  Matrix places_of(const Plan& plan) const;
  void settle();
  void pool_samples();

  const CompiledScenario& fleet_;
  int number_;
  Learner& learner_;
  std::uint64_t fingerprint_;  ///< A hash of all that the fleet's agents must have in common.
  Negotiation negotiation_;
  Learner::Draft draft_;  ///< The plan that was proposed.
  // This iteration's samples, laid out as in `Announcement`.
  std::vector<std::int64_t> added_;
  std::vector<int> seen_;
};

}  // namespace drmpc
