#pragma once

#include <string>
#include <thread>

#include "host/backend/backend.hpp"

namespace drmpc {

/// For as long as it lives, shows on standard error how far a study is, and the time left. It shows
/// nothing unless that is a terminal.
class ProgressBar {
 public:
  ProgressBar(const Control& control, bool is_hidden);

  /// Puts a line on standard error, above the bar.
  void print(const std::string& line) const;

 private:
  std::jthread painter_;
};

}  // namespace drmpc
