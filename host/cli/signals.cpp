#include "host/cli/signals.hpp"

#include <csignal>

namespace drmpc {

Control& stop_on_signals() {
  static constinit Control control;  // A signal handler can reach nothing but a global.
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    const auto before = std::signal(number, [](int received) {
      control.stop = true;
      static_cast<void>(std::signal(received, SIG_DFL));
    });
    if (number == SIGHUP && before == SIG_IGN)
      static_cast<void>(std::signal(number, SIG_IGN));  // nohup
  }
  // Past a limit on file size, let the write fail, so that it is reported and cleaned up.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  return control;
}

}  // namespace drmpc
