// A scenario file, with its overrides applied and its sweep expanded into checked cases.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "host/scenario/binning.hpp"
#include "host/scenario/scenario.hpp"
#include "host/swept_key.hpp"

namespace drmpc {

struct Case {
  Scenario scenario;
  std::string text;  ///< TOML that runs this case on its own.
  std::optional<Measurements> measurements;
};

/// The cases share their states, inputs, number of support points and study settings.
struct Cases {
  std::vector<Case> list;
  std::vector<SweptKey> sweep;
  std::filesystem::path file;  ///< Empty if it came from none.
  std::set<std::filesystem::path> data_files;

  const Scenario& first() const { return list.front().scenario; }
};

/// `overrides` are "KEY=VALUE", and `source` names the text in errors, and the paths of its CSV
/// files start at `folder`. Throws InputError.
Cases parse_cases(std::string_view text, const std::string& source,
                  const std::vector<std::string>& overrides = {},
                  const std::filesystem::path& folder = {});
Cases load_cases(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

}  // namespace drmpc
