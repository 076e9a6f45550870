// The CSV files that a scenario names, and its lists of samples.
#pragma once

#include <toml++/toml.h>

#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "host/csv/numbers.hpp"
#include "host/document/document.hpp"
#include "host/document/field.hpp"
#include "host/scenario/binning.hpp"

namespace drmpc {

/// A table that describes a source of w: [uncertainty], or an obstacle's own. `field` reads it and
/// `table` changes it. The table may be absent.
struct SourceTable {
  Field field;
  toml::table* table;
};
std::vector<SourceTable> source_tables(toml::table& document, const Key& root);

csv::Numbers read_csv(const std::filesystem::path& path, const csv::Request& request);
/// What the keys of `table` ask of a log.
csv::Request samples_request(const Field& table);
toml::array as_list(const double* values, int count);
/// With one column, a row is a bare number.
toml::array as_rows(const Matrix& matrix);

class DataFiles {
 public:
  /// Relative paths start at `folder`.
  explicit DataFiles(std::filesystem::path folder) : folder_(std::move(folder)) {}

  /// Moves a list of samples out of its table and leaves a name in its place, so that a long list
  /// is not copied for each case.
  void set_aside(const SourceTable& source);

  /// These two replace a file's name by the file's contents, so that the document runs on its own.
  /// `inline_samples` returns null if there are no samples. `root` is the document's key, and
  /// `places` gets the line of each input.
  std::shared_ptr<const Measurements> inline_samples(const SourceTable& source);
  void inline_inputs(toml::table& document, const Key& root, Places& places);

  /// Replaces the names of the files that the document stores whole by their rows: lookup tables,
  /// tracks, and the logs of the plant, of training and of changes. Returns a sentence for each
  /// that had gaps or an outlier.
  std::vector<std::string> store_data(toml::table& document, const Key& root);

  /// The files that were read.
  const std::set<std::filesystem::path>& paths() const { return paths_; }

 private:
  std::filesystem::path locate(const Field& name) const;
  Measurements measure(const Field& uncertainty);
  const csv::Numbers& read_stored(const Field& table, const Field& name,
                                  const csv::Request& request, std::vector<std::string>& notes);
  void store_table(const Field& field, toml::table& table, std::vector<std::string>& notes);
  void store_log(const Field& field, toml::table& table, const std::optional<Field>& source,
                 std::vector<std::string>& notes);
  void store_tracks(const Field& field, toml::table& table, std::vector<std::string>& notes);

  std::filesystem::path folder_;
  std::set<std::filesystem::path> paths_;
  std::map<std::string, Matrix> lists_;
  std::map<std::string, csv::Numbers> stored_;
  std::map<std::string, std::shared_ptr<const Measurements>>
      measured_;  ///< So that a sweep reads a long log once.
};

}  // namespace drmpc
