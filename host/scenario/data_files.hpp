// The CSV files that a scenario names.
#pragma once

#include <toml++/toml.h>

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "host/csv/numbers.hpp"
#include "host/scenario/binning.hpp"
#include "host/scenario/document.hpp"
#include "host/scenario/field.hpp"

namespace drmpc {

class DataFiles {
 public:
  /// Relative paths start at `folder`.
  explicit DataFiles(std::filesystem::path folder) : folder_(std::move(folder)) {}

  /// Each of these replaces a file's name in `document` by what it holds, so that the document runs
  /// on its own. `root` is the document's key, and `places` gets the line of each input.
  std::optional<Measurements> inline_samples(toml::table& document, const Key& root);
  void inline_inputs(toml::table& document, const Key& root, Places& places);

  /// Those that were read.
  const std::set<std::filesystem::path>& paths() const { return paths_; }

 private:
  std::filesystem::path locate(const Field& name) const;
  Measurements measure(const Field& uncertainty);

  std::filesystem::path folder_;
  std::set<std::filesystem::path> paths_;
  std::map<std::string, Measurements> measured_;  ///< So that a sweep reads a long log once.
};

}  // namespace drmpc
