// Any bytes are either refused, or give finite numbers whose distribution sums to 1.
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <numeric>

#include "host/csv/numbers.hpp"
#include "host/scenario/binning.hpp"
#include "host/support/errors.hpp"
#include "host/support/text_file.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace drmpc;
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  for (const csv::Request& request :
       std::vector<csv::Request>{{{}, {"w"}, 0, true},
                                 {{"w", 0}, {"w"}, 2, true, ','},
                                 {{1}, {"w"}, 1, true, '.'},
                                 {{2}, {"w"}, 1, true, '\0', 1, {{99}}, {"x"}},
                                 {{}, {"w"}, 0, true, '\0', 0, {{99}}},
                                 {{}, {"u", "v"}, 2}}) {
    try {
      const csv::Numbers numbers =
          csv::read_numbers(decode_text(bytes, "log", CodePage::kLatin1), "log", request);
      const BinnedDistribution distribution =
          bin_samples(numbers.values, std::vector(numbers.values.columns, 3));
      const double total = std::accumulate(distribution.probabilities.begin(),
                                           distribution.probabilities.end(), 0.0);
      if (std::ssize(numbers.lines) != numbers.values.rows || std::abs(total - 1) > 1e-9)
        std::abort();
      for (const double value : numbers.values.values) {
        if (!std::isfinite(value)) std::abort();
      }
    } catch (const InputError&) {
      continue;
    }
  }
  return 0;
}
