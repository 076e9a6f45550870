#pragma once

#include <string>
#include <thread>

#include "host/backend/backend.hpp"

namespace drmpc {

/// While it exists, shows a study's progress and the time left on standard error. If that is not a
/// terminal, it only reports a slow preparation. It also makes Ctrl-C act promptly during the
/// preparation.
class ProgressBar {
 public:
  ProgressBar(const Control& control, bool is_hidden);

  /// Puts a line on standard error, above the bar.
  void print(const std::string& line) const;

 private:
  std::jthread painter_;
  std::jthread watcher_;
};

}  // namespace drmpc
