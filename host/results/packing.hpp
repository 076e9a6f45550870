// Results as bytes, for a journal or another rank. Only the build that packed them can rely on the
// layout, which is why both of those check the version first.
#pragma once

#include <cereal/archives/binary.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

#include "host/results/batch.hpp"
#include "host/results/format.hpp"
#include "host/results/origin.hpp"
#include "host/support/bytes.hpp"
#include "host/support/matrix.hpp"

namespace drmpc {

void serialize(auto& archive, Matrix& one) { archive(one.rows, one.columns, one.values); }
void serialize(auto& archive, Provenance& one) {
  archive(one.version, one.commit, one.backend, one.hardware);
}
void serialize(auto& archive, Origin& one) {
  archive(one.provenance, one.scenarios, one.shard.index, one.shard.count);
}
void serialize(auto& archive, SequenceRange& one) { archive(one.case_index, one.first, one.count); }
void serialize(auto& archive, KeptSequence& one) {
  archive(one.length);
  for_kept_variables(one, [&](auto, auto, auto, auto& values) { archive(values); });
}
void serialize(auto& archive, Batch& one) {
  archive(static_cast<SequenceRange&>(one), one.kept, one.metrics, one.parameters);
  // Packed member by member, so that similar values stand together and compress well. A member that
  // never changes is packed once.
  const auto column = [&](std::vector<Outcome>& outcomes) {
    return [&]<class Member>(const Variable&, Member Outcome::* member) {
      std::vector<Storage<Member>> values = column_of(outcomes, member);
      std::uint64_t count = values.size();
      if (repeats_one_value(std::as_bytes(std::span(values)), sizeof(Storage<Member>)))
        values.resize(1);
      archive(count, values);
      if (!std::remove_cvref_t<decltype(archive)>::is_loading::value) return;
      if (values.size() == 1) values = std::vector(count, values.front());
      outcomes.resize(values.size());
      set_column(outcomes, member, values);
    };
  };
  for_outcome_variables(column(one.outcomes));
  for_agent_variables(column(one.agents));
}

/// The result includes a checksum.
std::string compress(std::string_view bytes);
/// Empty if the bytes are damaged.
std::optional<std::string> decompress(std::string_view bytes);

/// Packs into `buffer`, whose memory a caller may keep for the next time.
template <class... Values>
std::string pack_in(std::string& buffer, const Values&... values) {
  buffer.clear();
  std::ostringstream stream(std::move(buffer));
  cereal::BinaryOutputArchive{stream}(values...);
  buffer = std::move(stream).str();
  return compress(buffer);
}

template <class... Values>
std::string pack(const Values&... values) {
  std::string buffer;
  return pack_in(buffer, values...);
}

/// Reads the leading values of those that were packed. Returns false if the bytes are damaged.
template <class... Values>
[[nodiscard]] bool unpack(std::string_view bytes, Values&... values) {
  std::optional<std::string> whole = decompress(bytes);
  if (!whole) return false;
  std::istringstream stream(std::move(*whole));
  cereal::BinaryInputArchive{stream}(values...);
  return true;
}

}  // namespace drmpc
