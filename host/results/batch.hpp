// The results of consecutive sequences of one case, as a back end hands them to a file.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <string>
#include <vector>

#include "kernels/score/outcome.hpp"

namespace drmpc {

struct KeptPaths {
  std::vector<double> states;  ///< [iteration][step][state]
  std::vector<double> inputs;  ///< [iteration][step][input]
};

/// The trajectories of a kept sequence. Arrays over steps are padded to `length` with NaN, or -1.
struct KeptSequence {
  int length = 0;
  std::vector<std::int64_t> counts;  ///< [iteration][support]
  KeptPaths driven;
  std::vector<std::int32_t> observed;  ///< [iteration][step]
  std::vector<double> plan_cost;       ///< [iteration][step]
  std::vector<double> plan_bound;      ///< [iteration][step]
  std::vector<double> cost_by_term;    ///< [iteration][term]
  // For the obstacles' own sources; empty if there are none.
  std::vector<std::int64_t> source_counts;    ///< [iteration][source][the largest support]
  std::vector<std::int32_t> source_observed;  ///< [iteration][step][source]
  std::vector<double> source_radius;          ///< [iteration][source]
  KeptPaths model;                            ///< The nominal trajectories; empty without a plant.
  // These three are empty unless the study has a fleet.
  std::vector<std::int64_t> agent_counts;         ///< [iteration][agent][support]
  std::vector<std::int32_t> agent_observed;       ///< [iteration][step][agent]
  std::vector<std::int64_t> agent_source_counts;  ///< [iteration][agent], like `source_counts`.
  // Empty without `mpc.refine`.
  KeptPaths refined;
  std::vector<std::int32_t> refined_dropped_after;  ///< [iteration]
  std::vector<double> obstacle_positions;           ///< [iteration][step][obstacle][axis]
};

/// Consecutive sequences of one case.
struct SequenceRange {
  int case_index = 0;
  int first = 0;  ///< The number of its first sequence.
  int count = 0;

  int end() const { return first + count; }
};

struct Batch : SequenceRange {
  std::vector<Outcome> outcomes;  ///< [sequence][iteration]
  /// The trajectories of its first sequences, as far as the study keeps them.
  std::vector<KeptSequence> kept;
  std::vector<Outcome> agents = {};  ///< [sequence][iteration][agent], as far as a file has them.
  std::vector<double> metrics = {};  ///< [sequence][iteration][metric]
  /// By name, the values that were drawn once for each sequence.
  std::map<std::string, std::vector<double>> parameters = {};

  /// Adds the results of the sequences that follow those that it has. Its range stays as it is.
  void append(Batch later) {
    const auto move_to = [](auto& all, auto& more) {
      std::ranges::move(more, std::back_inserter(all));
    };
    move_to(outcomes, later.outcomes);
    move_to(kept, later.kept);
    move_to(agents, later.agents);
    move_to(metrics, later.metrics);
    for (auto& [name, values] : later.parameters) move_to(parameters[name], values);
  }
};

}  // namespace drmpc
