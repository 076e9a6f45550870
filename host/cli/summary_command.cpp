#include <fmt/format.h>

#include <boost/algorithm/string/trim.hpp>

#include "host/analysis/warnings.hpp"
#include "host/cli/commands.hpp"
#include "host/support/words.hpp"
#include "host/text/case_table.hpp"
#include "host/text/comparison_table.hpp"
#include "host/text/record_text.hpp"
#include "host/text/summary_text.hpp"
#include "host/text/verdict_text.hpp"

namespace drmpc {

Answer summary_command(const SummaryArguments& arguments) {
  const StudyReader study(arguments.study);
  Summary summary = summarise(source_of(study), arguments.baseline);
  summary.file = arguments.study;
  const std::string& only = arguments.table;
  const bool shows_all =
      only.empty() && (arguments.format == "table" || arguments.format == "json");
  if (shows_all || only == "sensitivity") summary.influences = influences_in(source_of(study));
  if (arguments.format == "table") {
    if (!only.empty() || !has_requirements(summary.study)) return {tables_text(summary, only)};
    return {verdicts_text(judge(source_of(study))) + "\n" + tables_text(summary, only)};
  }
  if (arguments.format == "markdown" || arguments.format == "latex") {
    std::vector<std::string> notes = warnings_of(summary);
    notes.insert(notes.begin(), boost::trim_copy(size_text(summary)));
    return {(arguments.format == "latex" ? as_latex : as_markdown)(
        only.empty() ? comparison_rows(summary) : rows_of(records_of(summary, only)), notes)};
  }
  if (arguments.format == "csv") {
    for (const std::string& warning : warnings_of(summary))
      fmt::print(stderr, "Warning: {}\n", printable(warning));
    return {as_csv(records_of(summary, only.empty() ? "cases" : only))};
  }
  std::vector<NamedRecords> tables;
  for (const std::string_view table : kSummaryTables) {
    const bool has_it = (table != "agents" || summary.study.agents() > 0) &&
                        (table != "metrics" || summary.study.metrics() > 0) &&
                        (table != "sensitivity" || !summary.study.parameter_names.empty());
    if (only.empty() ? has_it : only == table)
      tables.emplace_back(table, records_of(summary, table));
  }
  return {as_json(summary.study.title, tables, true, warnings_of(summary))};
}

}  // namespace drmpc
