#include <fmt/format.h>

#include <cstdlib>

#include "host/cluster/link.hpp"
#include "host/modules/module_loader.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

// NOLINTBEGIN(concurrency-mt-unsafe): no thread has been started yet.

int launched_ranks() {
  const char* text = std::getenv("OMPI_COMM_WORLD_SIZE");
  if (text == nullptr) text = std::getenv("PMI_SIZE");
  if (text == nullptr && std::getenv("PMIX_RANK")) text = std::getenv("SLURM_STEP_NUM_TASKS");
  return text == nullptr ? 1 : static_cast<int>(std::strtol(text, nullptr, 10));
}

// NOLINTEND(concurrency-mt-unsafe)

std::unique_ptr<Link> join_cluster(bool is_shard) {
  const int ranks = launched_ranks();
  if (ranks <= 1) return nullptr;
  try {
    std::unique_ptr<Link> link =
        static_cast<const MpiModule*>(load_module("drmpc_mpi", "Open MPI (libopenmpi-dev)"))
            ->connect();
    if (link->place().ranks == ranks) return link;
    throw RunError("the launcher belongs to another MPI than the one that drmpc was built with");
  } catch (const RunError& error) {
    if (is_shard) return nullptr;
    throw InputError(fmt::format("cannot run as {} MPI ranks: {}. Without MPI, use --shard", ranks,
                                 error.what()));
  }
}

}  // namespace drmpc
