// How the variables of a study file are laid out, which its writer and its reader must agree on.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <type_traits>
#include <vector>

#include "host/results/variables.hpp"

namespace drmpc {

inline constexpr const char* kFormatName = "drmpc-study";
inline constexpr std::int32_t kFormatVersion = 1;

/// The variable that holds one of the user's metrics, over case, sequence and iteration.
inline std::string metric_variable(const std::string& name) { return "metric_" + name; }

/// The variable that holds a drawn parameter, over case and sequence.
inline std::string parameter_variable(const std::string& name) { return "parameter_" + name; }

/// One metric's values, out of rows that each have `count` metrics.
inline std::vector<double> column_of(const std::vector<double>& rows, int metric, int count) {
  std::vector<double> values(rows.size() / count);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = rows[i * count + metric];
  return values;
}

inline std::vector<std::string> outcome_dimensions() { return {"case", "sequence", "iteration"}; }
inline std::vector<std::string> agent_dimensions() {
  return {"case", "sequence", "iteration", "agent"};
}

/// `axis` is "state" or "input".
inline std::vector<std::string> initial_dimensions(const std::string& axis) {
  return {"case", "step", axis};
}

inline std::vector<std::string> kept_dimensions(KeptAxis axis) {
  std::vector<std::string> names{"case", "kept", "iteration"};
  // In the order of `KeptAxis`.
  const std::vector<std::vector<std::string>> rest{{},
                                                   {"support"},
                                                   {"step"},
                                                   {"step", "state"},
                                                   {"step", "input"},
                                                   {"source"},
                                                   {"source", "source_support"},
                                                   {"step", "source"},
                                                   {"term"},
                                                   {"agent", "support"},
                                                   {"step", "agent"},
                                                   {"agent", "source", "source_support"},
                                                   {"step", "obstacle", "axis"}};
  std::ranges::copy(rest[static_cast<int>(axis)], std::back_inserter(names));
  return names;
}

/// The values in a chunk. They are few enough for every variable to keep one chunk in memory.
inline constexpr int kChunkValues = 16'384;

/// How many rows of `row_size` values make a chunk.
inline int rows_in_chunk(std::int64_t row_size) {
  return static_cast<int>(std::max<std::int64_t>(1, kChunkValues / row_size));
}

/// What a value that was never written reads as. It must not read as safe.
template <class Value>
inline constexpr Value kMissing =
    std::is_integral_v<Value> ? -1 : std::numeric_limits<Value>::quiet_NaN();

/// The type in which a member of `Outcome` is stored: xarray drops booleans and enums.
template <class Member>
using Storage = std::conditional_t<sizeof(Member) == 1, std::int8_t, Member>;

template <class Member>
std::vector<Storage<Member>> column_of(const std::vector<Outcome>& outcomes,
                                       Member Outcome::* member) {
  std::vector<Storage<Member>> values(outcomes.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = static_cast<Storage<Member>>(outcomes[i].*member);
  return values;
}

template <class Member>
void set_column(std::vector<Outcome>& outcomes, Member Outcome::* member,
                const std::vector<Storage<Member>>& values) {
  for (std::size_t i = 0; i < values.size(); ++i)
    outcomes[i].*member = static_cast<Member>(values[i]);
}

}  // namespace drmpc
