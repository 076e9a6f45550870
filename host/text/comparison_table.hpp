// The cases side by side, as the table that ends a paper, and tables in Markdown and LaTeX.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/records.hpp"
#include "host/text/text_table.hpp"

namespace drmpc {

/// The headings, and then a row for each case. It has the mean cost and the swept collision
/// probability, each with its paired change from the baseline, and how often the task failed.
std::vector<TextRow> comparison_rows(const Summary& summary);

/// The names of the fields, and then a row for each record.
std::vector<TextRow> rows_of(const std::vector<Record>& records);

// The first row has the headings, and each of the `notes` follows the table as a paragraph. All
// text is escaped.
std::string as_markdown(const std::vector<TextRow>& rows, const std::vector<std::string>& notes);
std::string as_latex(const std::vector<TextRow>& rows, const std::vector<std::string>& notes);

}  // namespace drmpc
