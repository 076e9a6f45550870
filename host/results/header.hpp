// All that a study file holds besides the results of its sequences.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "host/results/format.hpp"
#include "host/results/origin.hpp"
#include "host/results/stored/stored_failures.hpp"
#include "host/support/log.hpp"
#include "host/support/swept_key.hpp"

namespace drmpc {

struct StudyHeader {
  Origin origin;
  std::string title;
  std::vector<SweptKey> sweep;
  std::vector<double> delta;    ///< For each case.
  std::vector<Matrix> initial;  ///< For each case: a row for each step, of the state and the input.
  std::vector<std::string> state_names;
  std::vector<std::string> input_names;
  std::vector<std::string> term_names;
  std::vector<std::string> agent_names;  ///< Empty unless the study has a fleet.
  std::vector<std::string> metric_names;
  std::vector<std::string> parameter_names;  ///< Those that any case draws once for a sequence.
  int support = 0;
  int obstacles = 0;  ///< The most slots that any case has for obstacles that move by themselves.
  int axes = 0;
  std::vector<std::int64_t> sources;  ///< The obstacles that have their own source of w.
  int source_support = 0;             ///< The largest support of those sources.
  std::vector<std::vector<Log>>
      logs;           ///< [case][source, from that of the scenario]. A reader leaves it empty.
  std::string event;  ///< The event, if `drmpc rare` chose the sequences as failures.
  std::vector<ChosenFailures> failures;  ///< With `event`, for each case. A reader leaves it empty.
  std::string date;
  std::vector<std::string> digests;  ///< As in `Cases`.
  int iterations = 0;
  std::vector<std::string> warnings;
  std::set<std::string> absent;  ///< The optional variables that it lacks.

  // A shard or a replay has some of a study's cases and sequences, under their own numbers.
  int first_case = 0;
  int first = 0;
  int sequences = 0;
  int kept = 0;  ///< The number of kept sequences, from `first`.

  bool has_plant() const { return !absent.contains("limit_excess"); }
  bool has_plant_with_goal() const { return has_plant() && !absent.contains("goal_miss"); }
  int agents() const { return static_cast<int>(agent_names.size()); }
  int metrics() const { return static_cast<int>(metric_names.size()); }
  /// The sequences whose outcomes make a chunk.
  int chunk_rows() const { return rows_in_chunk(std::int64_t{iterations} * std::max(agents(), 1)); }
  int cases() const { return static_cast<int>(origin.scenarios.size()); }

  /// The sizes of a kept variable after its iteration, for trajectories of `steps`.
  std::vector<std::size_t> sizes_of(KeptAxis axis, std::size_t steps) const {
    const std::map<std::string, std::size_t> all{
        {"support", support},          {"step", steps},
        {"state", state_names.size()}, {"input", input_names.size()},
        {"source", sources.size()},    {"source_support", source_support},
        {"term", term_names.size()},   {"agent", agent_names.size()},
        {"obstacle", obstacles},       {"axis", axes}};
    std::vector<std::size_t> sizes;
    for (const std::string& name : kept_dimensions(axis)) {
      if (all.contains(name)) sizes.push_back(all.at(name));
    }
    return sizes;
  }
};

}  // namespace drmpc
