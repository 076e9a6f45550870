// The library neither prints nor exits: it throws one of these, with a message for the user.
#pragma once

#include <stdexcept>

#define DRMPC_PUBLIC __attribute__((visibility("default")))

namespace drmpc {

/// The scenario, an argument or a file given as input is wrong. No work has been done.
class DRMPC_PUBLIC InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Something failed while running, such as a write to the disk or a call to the GPU.
class DRMPC_PUBLIC RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace drmpc
