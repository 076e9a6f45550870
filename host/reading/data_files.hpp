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

/// The [uncertainty] table, and then each obstacle's own, as a field and to change. Either may be
/// absent.
struct SourceTable {
  Field field;
  toml::table* table;
};
std::vector<SourceTable> source_tables(toml::table& document, const Key& root);

class DataFiles {
 public:
  /// Relative paths start at `folder`.
  explicit DataFiles(std::filesystem::path folder) : folder_(std::move(folder)) {}

  /// Takes a list of samples out of its table, and leaves a name for it, so that a long one is not
  /// copied for each case.
  void set_aside(const SourceTable& source);

  /// Each of these replaces a file's name by what it holds, so that the document runs on its own.
  /// The first gives null if there are no samples. `root` is the document's key, and `places` gets
  /// the line of each input.
  std::shared_ptr<const Measurements> inline_samples(const SourceTable& source);
  void inline_inputs(toml::table& document, const Key& root, Places& places);

  /// Those that were read.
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
