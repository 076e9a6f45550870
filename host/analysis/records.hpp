// Answers as flat records, which CSV, JSON and Python all show.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "host/analysis/summary.hpp"

namespace drmpc {

using Cell = std::variant<std::int64_t, double, std::string>;

struct Record {
  /// A record that begins with a case: its number, and the values of the swept keys.
  static Record of_case(const std::vector<SweptKey>& sweep, int index, int first_case = 0);

  void add(std::string name, Cell value) { fields.emplace_back(std::move(name), std::move(value)); }
  /// Adds `name`, `name_low` and `name_high`.
  void add(const std::string& name, const Estimate& estimate);

  std::vector<std::pair<std::string, Cell>> fields;
};

inline constexpr std::array<std::string_view, 7> kSummaryTables{
    "cases", "iterations", "differences", "worst", "agents", "metrics", "sensitivity"};

/// The rows of one table of the summary. Throws InputError unless `table` is in kSummaryTables.
std::vector<Record> records_of(const Summary& summary, std::string_view table);

/// `text`, quoted if a shell needs that.
std::string shell_word(const std::string& text);

/// The command that runs one sequence of a study again.
std::string replay_command_for(const std::string& file, int case_number, int sequence);

}  // namespace drmpc
