// What decides the bits of a study's results. Results may be joined only where it agrees.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace drmpc {

/// What computed a study.
struct Provenance {
  std::string version;
  std::string commit;
  std::string backend;
  std::string hardware;  ///< Several names are separated by commas.

  /// Records that other hardware computed part of the study.
  void add_hardware(const std::string& other);
  /// The flags that choose a back end with the same arithmetic.
  std::string flags() const;
  bool is_portable() const { return backend == "cpu" && hardware.starts_with("portable"); }
};

struct Shard {
  int index = 0;
  int count = 0;  ///< 0 if the study is whole.

  bool operator==(const Shard&) const = default;
  /// The number of its first sequence, of `total` in the study.
  int first_of(std::int64_t total) const {
    return static_cast<int>(total * index / (count > 0 ? count : 1));
  }
  /// "shard 1/3", or "a whole study".
  std::string text() const;
};

struct Origin {
  Provenance provenance;
  std::vector<std::string> scenarios;  ///< Each case, as TOML that runs on its own.
  Shard shard;
};

// These functions say how `one` differs from `other`, as "its X is A, not B", where A is `one`'s.
// The text is empty if they agree.
std::string difference(const Provenance& one, const Provenance& other);
/// Two kinds of GPU may round differently. `one` may list more kinds than `other`.
std::string difference_of_gpus(const Provenance& one, const Provenance& other);
enum class Length : std::uint8_t { kSame, kAny };
/// Ignores the shards, and with `Length::kAny` the number of sequences.
std::string difference(const Origin& one, const Origin& other, Length length);

}  // namespace drmpc
