// What GPUs there are, and why one cannot be used.
#pragma once

#include <cstddef>
#include <string>

namespace drmpc::gpu {

/// How many blocks of each kernel the whole device holds at once. No launch has more: the rest
/// would start only when those had ended, and the launch would outlast its time.
struct ResidentBlocks {
  int bookkeeping;
  int lanes;
  int linear;
  int general;
};

struct Device {
  int number;
  /// Everything that must be the same for cuBLAS to give the same bits.
  std::string description;
  ResidentBlocks blocks;
  bool has_watchdog;
  std::size_t free_bytes;
  int architecture;  ///< Such as 90, for sm_90.
  int multiprocessors;

  /// The other members as text, with the versions of the driver and the toolkit.
  std::string details() const;
};

// These two functions throw RunError, with a reason that a user can act on.
int device_count();
Device open_device(int number);

}  // namespace drmpc::gpu
