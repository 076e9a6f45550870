#pragma once

#include <string>
#include <thread>

#include "host/backend/backend.hpp"

namespace drmpc {

/// For as long as it lives, shows on standard error how far a study is, and the time left. Unless
/// that is a terminal, it tells only of a slow preparation. It also makes Ctrl-C prompt during one.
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
