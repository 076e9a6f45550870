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

  /// The files that were read.
  const std::set<std::filesystem::path>& paths() const { return paths_; }

 private:
  std::filesystem::path locate(const Field& name) const;
  Measurements measure(const Field& uncertainty);

  std::filesystem::path folder_;
  std::set<std::filesystem::path> paths_;
  std::map<std::string, Matrix> lists_;
  std::map<std::string, std::shared_ptr<const Measurements>>
      measured_;  ///< So that a sweep reads a long log once.
};

}  // namespace drmpc
