// Every key of a scenario, in one table. The parser, the JSON Schema and the manual's reference
// are all made from it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace drmpc {

enum class Kind : std::uint8_t {
  kText,
  kFlag,
  kNames,          ///< A name, or a list of names.
  kNumber,         ///< A number, or a formula of parameters.
  kNumbers,        ///< A number, or lists or tables of numbers.
  kFormulas,       ///< A formula, or a list or table of formulas.
  kData,           ///< A file's name, or a value that is passed on to the reader of files.
  kTable,          ///< A table with keys of its own.
  kTables,         ///< A table with keys of its own, or a list of such tables.
  kNamedTables,    ///< A table of such tables, by name.
  kDistributions,  ///< A table of distributions, or of numbers, by name.
};

struct KeyEntry {
  std::string_view table;  ///< The last part of the table's name. It is empty at the top level.
  std::string_view name;
  Kind kind;
  std::string_view if_omitted;    ///< The default in words. It is empty if `meaning` covers that.
  std::string_view meaning;       ///< In Markdown.
  std::string_view choices = {};  ///< The words that the value may be, with spaces between.

  bool is_in(std::string_view other) const {
    return table == other || (table == "system" && other == "agent") ||
           (table == "training" && other == "change");
  }
};

std::span<const KeyEntry> all_keys();
std::vector<std::string_view> keys_of(std::string_view table);
/// `key` is a full name, such as "obstacle[0].uncertainty.bins". An unknown key is taken as text.
Kind kind_of(std::string_view key);

}  // namespace drmpc
