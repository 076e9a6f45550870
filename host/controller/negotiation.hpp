// How an agent agrees its path with the others, over a network that may lose, repeat, delay and
// reorder messages. Each message holds its sender's whole state, so only the latest one counts.
//
// An iteration starts from a joint run, whose paths are clear of each other. Then:
//
// 1. An agent proposes only a path that is clear of every other agent's current path, and of every
//    proposal that it has acknowledged and that may yet be adopted.
// 2. An agent acknowledges a proposal only if it is clear of the agent's own current path and of
//    its own pending proposal. If two proposals conflict, the agent that is listed later withdraws.
// 3. A proposal becomes its agent's current path once all the others have acknowledged it.
//
// Proof that any two agents' current paths are clear of each other: if both belong to the joint
// run, they are. Otherwise take the path P that was adopted later, and the other agent's path Q.
// That agent acknowledged P. If Q was then its current path or its pending proposal, it checked P
// against Q, by rule 2. If not, it proposed Q afterwards, and so planned Q clear of P, by rule 1. A
// lost message therefore costs only an improvement.
//
// The proof needs every agent to remember what it has proposed and acknowledged. One that restarts
// from an older state learns so from the serial numbers in the others' messages, and refuses to go
// on.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "host/support/matrix.hpp"

namespace drmpc {

struct Announcement {
  int sender = 0;
  /// Rises with each commitment that the sender makes and must not forget. 0 if no message from the
  /// sender has been heard.
  std::int64_t serial = 0;
  std::vector<std::int64_t> heard;  ///< For each agent: the serial of its latest message.
  int iteration = 0;                ///< The last iteration that the sender began.
  /// The positions along the sender's current path, in the kernels' units.
  Matrix path;
  Matrix proposed;            ///< The path that the sender proposes; empty if there is none.
  std::int64_t proposal = 0;  ///< The number of the sender's last proposal.
  std::vector<std::int64_t>
      /// For each agent: the number of its proposal that the sender will keep clear of.
      acknowledged;

  /// The costs of the sender's stored trajectories, for choosing the joint run that iteration
  /// `costs_for` starts from.
  Vector costs;
  int costs_for = 0;

  // The samples that the sender shares, as of the end of iteration `samples_of`.
  std::vector<std::int64_t> added;  ///< [all_support]: samples that it was given.
  std::vector<int> seen;            ///< [step][source]: a support point, or -1.
  int samples_of = 0;

  void serialize(auto& archive) {
    archive(sender, serial, heard, iteration, path, proposed, proposal, acknowledged, costs,
            costs_for, added, seen, samples_of);
  }
};

class Negotiation {
 public:
  Negotiation(int own, int agents, double least_distance, bool swept);

  Announcement& own() { return latest_[own_]; }
  /// The latest announcement of each agent, including this one.
  const std::vector<Announcement>& latest() const { return latest_; }

  /// An agent whose messages show that this one has lost state, as after a restart; or -1.
  int left_behind_by() const { return left_behind_by_; }

  /// `path` is this agent's part of the joint run that the iteration starts from.
  void begin_iteration(int iteration, Matrix path);
  /// The paths that a proposal must be clear of. Empty until every agent has announced a path for
  /// this iteration.
  std::optional<std::vector<const Matrix*>> paths_to_avoid() const;
  void propose(Matrix path);
  void withdraw();
  void end_iteration();
  /// Takes another agent's message, and acknowledges its proposal if possible. That may withdraw
  /// this agent's own proposal.
  void hear(Announcement message);
  /// Makes this agent's proposal its path, if all the others have acknowledged it. Returns whether
  /// it did.
  bool adopt();

  void serialize(auto& archive) { archive(latest_, left_behind_by_); }

 private:
  bool are_apart(const Matrix& one, const Matrix& other) const;

  int own_;
  double least_distance_;
  bool swept_;
  std::vector<Announcement> latest_;
  int left_behind_by_ = -1;
};

}  // namespace drmpc
