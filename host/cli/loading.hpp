#pragma once

#include <chrono>
#include <future>

#include "host/cases/cases.hpp"
#include "host/cli/commands.hpp"

namespace drmpc {

/// A watch that says on standard error what a load is doing, once that has taken a second. On a
/// terminal it keeps to one line, which it clears when its last copy goes.
Watch show_loading();

/// Returns `work()`, and says what it is `doing` if that takes long.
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
