#include "host/api/drmpc/drmpc.hpp"

#include <fmt/format.h>

#include "host/analysis/records.hpp"
#include "host/analysis/warnings.hpp"
#include "host/study/run_to_file.hpp"
#include "host/support/suggestion.hpp"
#include "host/support/version.hpp"

namespace drmpc {

struct Results::File {
  std::filesystem::path path;
  StudyReader reader{path};
};

struct Study::Contents : Cases {};

std::string version() { return kVersion; }

Results::Results(const std::filesystem::path& file) : file_(new File{file}) {}

int Results::cases() const { return file_->reader.header().cases(); }
int Results::sequences() const { return file_->reader.header().sequences; }
int Results::iterations() const { return file_->reader.header().iterations; }

std::vector<double> Results::values(const std::string& variable, int case_index) const {
  if (case_index < 0 || case_index >= cases())
    throw InputError(
        fmt::format("there is no case {}; give one from 0 to {}", case_index, cases() - 1));
  std::vector<std::string_view> known;
  std::vector<double> values;
  const auto read_by = [&](auto read) {
    return [&, read](const Variable& one, auto member) {
      known.emplace_back(one.name);
      if (variable != one.name) return;
      for (const SequenceRange& range : file_->reader.pieces(case_index)) {
        const auto column = column_of((file_->reader.*read)(range), member);
        values.insert(values.end(), column.begin(), column.end());
      }
    };
  };
  for_outcome_variables(read_by(&StudyReader::outcomes));
  if (file_->reader.header().agents() > 0)
    for_agent_variables(read_by(&StudyReader::agent_outcomes));
  if (std::ranges::count(known, variable) > 0) return values;
  throw InputError(
      fmt::format("there is no variable \"{}\"; {}", variable, suggestion(variable, known)));
}

std::vector<Results::Row> Results::summary(const std::string& table) const {
  std::vector<Row> rows;
  for (const Record& record : records_of(summarise(file_->path), table))
    rows.emplace_back(record.fields.begin(), record.fields.end());
  return rows;
}

std::vector<std::string> Results::warnings() const { return warnings_of(summarise(file_->path)); }

Study::Study(std::shared_ptr<const Contents> contents) : contents_(std::move(contents)) {}

Study Study::load(const std::filesystem::path& scenario,
                  const std::vector<std::string>& overrides) {
  return Study(std::make_shared<Contents>(Contents{load_cases(scenario, overrides)}));
}

Study Study::parse(const std::string& toml, const std::vector<std::string>& overrides) {
  return Study(std::make_shared<Contents>(Contents{parse_cases(toml, "scenario", overrides)}));
}

Results Study::run(const std::filesystem::path& output, const RunOptions& options) const {
  RunSettings settings;
  settings.hardware.threads = options.threads;
  settings.hardware.backend = options.backend;
  if (!options.shard.empty()) settings.shard = parse_shard(options.shard);
  settings.reuse = {options.force, options.resume};
  Control control;
  run_to_file(*contents_, output, settings, control);
  return Results(output);
}

}  // namespace drmpc
