// A scenario file, with its overrides applied and its sweep expanded into checked cases.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "host/scenario/scenario.hpp"
#include "host/swept_key.hpp"

namespace drmpc {

struct Case {
  Scenario scenario;
  std::string text;  ///< TOML that runs this case on its own.
};

/// The cases share their states, inputs, number of support points and study settings.
struct Cases {
  std::vector<Case> list;
  std::vector<SweptKey> sweep;

  const Scenario& first() const { return list.front().scenario; }
};

/// `overrides` are "KEY=VALUE", and `source` names the text in errors. Throws InputError.
Cases parse_cases(std::string_view text, const std::string& source,
                  const std::vector<std::string>& overrides = {});
Cases load_cases(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

}  // namespace drmpc
