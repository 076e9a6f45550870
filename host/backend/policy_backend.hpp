// Runs a controller that is a function of the user's, for many sequences in step with each other.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "host/backend/backend.hpp"

namespace drmpc {

/// One step of the sequences that are still running, in the user's units.
struct Observation {
  int case_index;
  int iteration;
  int step;
  std::vector<std::int64_t> sequences;
  Vector states;     ///< [sequence][state]: as they were measured.
  Vector obstacles;  ///< [sequence][slot][axis]: those that move by themselves.
  std::map<std::string, double> parameters;  ///< Those of [vary]. There is then one sequence.
};

/// Returns the inputs, as [sequence][input]. It may be called from any thread, and throws RunError
/// if it fails.
using UserPolicy = std::function<Vector(const Observation&)>;

/// A CPU back end that calls `policy` for the cases whose `controller.type` is "python".
std::unique_ptr<Backend> make_policy_backend(UserPolicy policy, int threads, std::string_view simd);

}  // namespace drmpc
