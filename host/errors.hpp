// The library neither prints nor exits: it throws one of these, with a message for the user.
#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

namespace drmpc {

/// The scenario, an argument or a file given as input is wrong. No work has been done.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Something failed while running.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Why the last system call failed.
inline std::string system_reason() { return std::generic_category().message(errno); }

}  // namespace drmpc
