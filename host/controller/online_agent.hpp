// What a Controller does besides, as an agent of a fleet: its messages, its proposals, and what the
// fleet settles between iterations.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "host/controller/learner.hpp"
#include "host/controller/negotiation.hpp"

namespace drmpc {

class OnlineAgent {
 public:
  /// Both must outlive it.
  OnlineAgent(const CompiledScenario& fleet, int number, Learner& learner);

  int number() const { return number_; }

  void add_sample(int source, int point);
  /// Of the step just taken.
  void observe(int source, int point);
  /// Those from whom it must still hear, to begin the next iteration.
  std::vector<std::string> awaited() const;
  /// As in `Negotiation`; empty if none has.
  std::string left_behind_by() const;
  void begin_iteration();
  void propose(Deadline* time_limit);
  /// It is about to take a step on the path that is in force.
  void withdraw() { negotiation_.withdraw(); }
  /// After the learner's.
  void end_iteration();

  std::string announce() const;
  /// Throws InputError, and changes nothing, unless it is a whole message of this fleet.
  void hear(std::string_view message);

  std::string saved() const;
  /// Returns false if they are damaged.
  bool restore(std::string_view bytes);

 private:
  bool is_sound(const Announcement& message) const;
  Matrix places_of(const Plan& plan) const;
  void settle();
  void pool_samples();

  const CompiledScenario& fleet_;
  int number_;
  Learner& learner_;
  std::uint64_t fingerprint_;  ///< Of all that its agents must have in common.
  Negotiation negotiation_;
  Learner::Draft draft_;  ///< Of the proposal.
  // As in `Announcement`, of this iteration.
  std::vector<std::int64_t> added_;
  std::vector<int> seen_;
};

}  // namespace drmpc
