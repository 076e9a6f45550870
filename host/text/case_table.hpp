// Helpers for both text forms of a summary: the full tables, and the one-screen answer.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "host/analysis/summary.hpp"
#include "host/text/text_table.hpp"

namespace drmpc {

/// A table whose rows each begin with a case: its number and its swept values.
class CaseTable {
 public:
  CaseTable(const StudyHeader& study, const TextRow& headings) : study_(study), rows_{{"case"}} {
    for (const SweptKey& swept : study.sweep)
      rows_[0].push_back(swept.key == kCaseName ? "name" : swept.key);
    std::ranges::copy(headings, std::back_inserter(rows_[0]));
  }

  void add(int index, const TextRow& cells) {
    TextRow& row = rows_.emplace_back(TextRow{std::to_string(study_.first_case + index)});
    for (const SweptKey& swept : study_.sweep) row.push_back(swept.text(index));
    std::ranges::copy(cells, std::back_inserter(row));
  }

  const std::vector<TextRow>& rows() const { return rows_; }
  std::string text() const { return aligned(rows_); }

 private:
  const StudyHeader& study_;
  std::vector<TextRow> rows_;
};

/// The study's size, and whether it is a shard or is unfinished.
std::string size_text(const Summary& summary);
/// That, after the study's title.
std::string extent_text(const Summary& summary);

}  // namespace drmpc
