// Every key of a scenario, in one table. The parser and the JSON Schema are both made from it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace drmpc {

enum class Kind : std::uint8_t {
  kText,
  kFlag,
  kNames,          ///< One, or a list.
  kNumber,         ///< Or a formula of parameters.
  kNumbers,        ///< One of those, or lists or tables of them.
  kFormulas,       ///< One, or a list or table.
  kData,           ///< A file's name, or what is passed on to the reader of files.
  kTable,          ///< Of keys of its own.
  kTables,         ///< One of those, or a list.
  kDistributions,  ///< A table of continuous distributions, or of numbers, by name.
};

struct KeyEntry {
  std::string_view table;  ///< Its last name alone, or empty at the top.
  std::string_view name;
  Kind kind;
  std::string_view meaning;
  std::string_view choices = {};  ///< The words that it may be, with spaces between.

  bool is_in(std::string_view other) const {
    return table == other || (table == "system" && other == "agent");
  }
};

std::span<const KeyEntry> all_keys();
std::vector<std::string_view> keys_of(std::string_view table);
/// Of a key in full, such as "obstacle[0].uncertainty.bins". An unknown one is text.
Kind kind_of(std::string_view key);

}  // namespace drmpc
