// How an agent agrees its path with the others, over a network that may lose, repeat, delay and
// reorder messages. Each message is all that its sender has to say, so only the latest counts.
// docs/fleets.md proves that it keeps them apart.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "host/support/matrix.hpp"

namespace drmpc {

struct Announcement {
  int sender = 0;
  /// It counts what its sender has promised, and so must not forget. 0 if none has been heard.
  std::int64_t serial = 0;
  std::vector<std::int64_t> heard;  ///< For each agent: the serial of its latest.
  int iteration = 0;                ///< The last that it began.
  Matrix path;                      ///< That is in force: its places, in the kernels' units.
  Matrix proposed;                  ///< Empty if there is none.
  std::int64_t proposal = 0;        ///< The number of the last that it made.
  std::vector<std::int64_t>
      acknowledged;  ///< For each agent: a proposal that it will keep clear of.

  /// Of its trajectories, as they are to be judged when iteration `costs_for` begins.
  Vector costs;
  int costs_for = 0;

  // What it has to share, from the end of iteration `samples_of`.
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
  /// From each agent, this one too.
  const std::vector<Announcement>& latest() const { return latest_; }

  /// An agent that has gone on from what this one knows, as after a restart; or -1.
  int left_behind_by() const { return left_behind_by_; }

  /// Its path is its part of a joint run.
  void begin_iteration(int iteration, Matrix path);
  /// Those that a proposal must be clear of; or nothing until all have told theirs.
  std::optional<std::vector<const Matrix*>> paths_to_avoid() const;
  void propose(Matrix path);
  void withdraw();
  void end_iteration();
  /// Acknowledges its proposal if it can, and may withdraw its own for that.
  void hear(Announcement message);
  /// If all have acknowledged its proposal, that becomes its path.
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
