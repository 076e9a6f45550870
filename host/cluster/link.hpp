// All that a study needs of MPI, and what the MPI module exports.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "host/backend/choose_backend.hpp"
#include "host/support/version.hpp"

namespace drmpc {

struct Envelope {
  int from;
  std::string bytes;
};

/// Any thread may call it. Waiting sleeps, and so leaves the core to those that compute. A failure
/// of MPI ends all ranks.
class Link {
 public:
  Link() = default;
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  /// Waits for the other ranks to end.
  virtual ~Link() = default;

  virtual const Place& place() const = 0;
  virtual void send(int to, std::string_view bytes) = 0;
  /// The next message from any rank. Those of one rank come in the order sent.
  virtual Envelope receive() = 0;
};

struct MpiModule {
  ModuleBuild build;
  std::unique_ptr<Link> (*connect)();
};

/// How many ranks a launcher started, by its variables. Starting MPI to ask would be slow.
int launched_ranks();

/// Null unless a launcher started several ranks. Throws InputError if they cannot be linked. A
/// shard needs no MPI, so if MPI cannot be used, each task of the launcher runs its own shard.
std::unique_ptr<Link> join_cluster(bool is_shard);

}  // namespace drmpc

extern "C" __attribute__((visibility("default"))) const void* drmpc_mpi_module();
