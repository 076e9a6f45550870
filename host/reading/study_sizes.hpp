// The sizes that a scenario gives its study.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace drmpc {

struct StudySizes {
  std::vector<std::string> states;
  std::vector<std::string> inputs;
  int support;
  int iterations;
  int sequences;
  int keep;
};

/// Reads the sizes from one case's TOML. Throws InputError, in which `source` names the text.
StudySizes sizes_of_study(std::string_view text, const std::string& source);

}  // namespace drmpc
