#pragma once

#include <chrono>
#include <future>

#include "host/cases/cases.hpp"
#include "host/cli/commands.hpp"

namespace drmpc {

/// Returns a callback that reports the progress of loading on standard error, once loading has
/// taken a second. On a terminal it uses one line, which is cleared when the last copy of the
/// callback is destroyed.
Watch show_loading();

/// Returns `work()`. If that takes long, it shows `doing` on standard error meanwhile.
template <class Work>
auto while_showing(const std::string& doing, Work work) {
  const Watch watch = show_loading();
  auto result = std::async(std::launch::async, work);
  while (result.wait_for(std::chrono::milliseconds(100)) == std::future_status::timeout)
    watch(doing);
  return result.get();
}

inline Cases load(const ScenarioArguments& arguments, bool quiet = false) {
  return load_cases(arguments.file, arguments.overrides, {quiet ? Watch() : show_loading()});
}

}  // namespace drmpc
