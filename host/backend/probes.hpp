// The small studies on which back ends are compared.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "host/cases/cases.hpp"

namespace drmpc {

struct Probe {
  std::string name;
  /// Some examples take seconds to load, so that is left until the probe is run.
  std::function<CompiledScenario()> load;
  /// Whether the probe is run with more sequences than the back end holds at once, to reach every
  /// block of a GPU and its queue. Such a probe uses the two-robot example, whose searches seldom
  /// switch plans through rounding.
  bool fills_backend = false;
};

/// The first and last case of `file`. With no file: every example, MPC and MPPI, and the two robots
/// under each other ambiguity set. Then follows a probe that fills the back end for each planning
/// kernel.
std::vector<Probe> list_probes(const std::filesystem::path& file,
                               const std::vector<std::string>& overrides, const Watch& watch = {});

}  // namespace drmpc
