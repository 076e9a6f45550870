// The MPI module: the only code that is linked to MPI.
#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <chrono>
#include <limits>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "host/cluster/link.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// This rank's number of cores. Ranks that the launcher bound to the same cores divide them.
int cores_of_rank(MPI_Comm node) {
  int ranks = 0;
  MPI_Comm_size(node, &ranks);
  cpu_set_t mine{};
  ::sched_getaffinity(0, sizeof mine, &mine);
  std::vector<cpu_set_t> all(ranks);
  MPI_Allgather(&mine, sizeof mine, MPI_BYTE, all.data(), sizeof mine, MPI_BYTE, node);
  int sharers = 0;
  for (cpu_set_t& theirs : all) {
    CPU_AND(&theirs, &theirs, &mine);
    sharers += CPU_COUNT(&theirs) > 0 ? 1 : 0;
  }
  return sharers == 0 ? 1 : (CPU_COUNT(&mine) + sharers - 1) / sharers;
}

class MpiLink final : public Link {
 public:
  MpiLink() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED) throw RunError("this MPI was built without threads");
    MPI_Comm_rank(MPI_COMM_WORLD, &place_.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &place_.ranks);
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &place_.rank_on_node);
    MPI_Comm_size(node, &place_.ranks_on_node);
    place_.cores = cores_of_rank(node);
    MPI_Comm_free(&node);
  }
  ~MpiLink() override { MPI_Finalize(); }

  const Place& place() const override { return place_; }

  void send(int to, std::string_view bytes) override {
    if (std::cmp_greater(bytes.size(), std::numeric_limits<int>::max()))
      throw RunError("a batch is too large to send; lower study.keep");
    MPI_Request request = MPI_REQUEST_NULL;
    {
      const std::scoped_lock lock(mutex_);
      MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to, 0, MPI_COMM_WORLD,
                &request);
    }
    await([&](int& done) { MPI_Test(&request, &done, MPI_STATUS_IGNORE); });
  }

  Envelope receive() override {
    MPI_Message message = MPI_MESSAGE_NULL;
    MPI_Status status{};
    await([&](int& found) {
      MPI_Improbe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &found, &message, &status);
    });
    const std::scoped_lock lock(mutex_);
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    std::string bytes(size, '\0');
    MPI_Mrecv(bytes.data(), size, MPI_BYTE, &message, MPI_STATUS_IGNORE);
    return {status.MPI_SOURCE, std::move(bytes)};
  }

 private:
  /// MPI's own waits spin, and would shut out the other threads.
  template <class Poll>
  void await(Poll poll) {
    using std::chrono::microseconds;
    for (microseconds pause(10);; pause = std::min(2 * pause, microseconds(1000))) {
      int done = 0;
      // Open MPI looks before it makes progress, so a message shows only at the second try.
      for (int tries = 0; tries < 2 && done == 0; ++tries) {
        const std::scoped_lock lock(mutex_);
        poll(done);
      }
      if (done != 0) return;
      std::this_thread::sleep_for(pause);
    }
  }

  Place place_{};
  std::mutex mutex_;
};

}  // namespace
}  // namespace drmpc

const void* drmpc_mpi_module() {
  using namespace drmpc;
  static const MpiModule kModule{
      {kVersion, kCommit}, []() -> std::unique_ptr<Link> { return std::make_unique<MpiLink>(); }};
  return &kModule;
}
