// Any bytes are either refused, or give cases whose own text reads back.
#include <cstdint>

#include "host/cases/cases.hpp"
#include "host/support/errors.hpp"
#include "host/support/text_file.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace drmpc;
  Cases cases;
  try {
    const std::string text =
        decode_text({reinterpret_cast<const char*>(data), size}, "fuzz", CodePage::kRefused);
    // The search for an initial trajectory is the planner's work, and would take all the time.
    std::vector<std::string> overrides;
    if (text.find("\ninitial_inputs") == std::string::npos)
      overrides.emplace_back("mpc.initial_inputs=[[0, 0]]");
    cases = parse_cases(text, "fuzz", overrides);
  } catch (const InputError&) {
    return 0;
  }
  parse_cases(cases.list.back().text, "again");
  return 0;
}
