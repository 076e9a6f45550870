#include "host/layout/process_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace drmpc {

SourceDraws make_stream(const CompiledScenario& scenario, ProblemMemory& memory) {
  SourceDraws stream{scenario.study.seed, 0, 0, 0, nullptr, nullptr};
  if (!scenario.numbers || scenario.numbers->blocks.empty()) return stream;
  const auto& [blocks, values, first] = *scenario.numbers;
  stream.given = memory.keep(std::vector{GivenNumbers{
      memory.keep(blocks), memory.keep(values.values), std::ssize(blocks), values.columns, first}});
  return stream;
}

Vector cumulative_of(std::span<const double> probabilities) {
  Vector sums(probabilities.size());
  std::partial_sum(probabilities.begin(), probabilities.end(), sums.begin());
  const double total = sums.back();
  std::ranges::replace(sums, total, 1.0);
  return sums;
}

QuantileTable tabulate(const Marginal& distribution, double unit, ProblemMemory& memory) {
  const double reach =
      distribution.family == Marginal::kUniform
          ? kInfinity
          : distribution.scale * (distribution.family == Marginal::kNormal ? 8.5 : 37);
  const double peak = std::clamp(distribution.mean, distribution.low, distribution.high);
  const double low = std::max(distribution.low, peak - reach);
  const double high = std::min(distribution.high, peak + reach);
  QuantileTable table{nullptr, nullptr, low / unit, (high - low) / kTableCells / unit};
  if (low == high) return table;
  Vector sums(kTableCells + 1, 1);
  for (int k = 0; k < kTableCells; ++k)
    sums[k] = distribution.weight(low, std::lerp(low, high, 1.0 * k / kTableCells)) /
              distribution.weight(low, high);
  // Rounding must not make the sums fall, or a search in them could end in different cells.
  for (int k = 1; k < kTableCells; ++k) sums[k] = std::clamp(sums[k], sums[k - 1], 1.0);
  std::vector<std::int16_t> guide;
  for (int k = 0, cell = 0; k <= kGuideSize; ++k) {
    while (cell + 1 < kTableCells && sums[cell + 1] <= 1.0 * k / kGuideSize) ++cell;
    guide.push_back(static_cast<std::int16_t>(cell));
  }
  table.cells = memory.keep(sums);
  table.guide = memory.keep(guide);
  return table;
}

const Process* make_process(const ProcessTable& table, int rows, int steps, ProblemMemory& memory) {
  Process process{table.redraw, nullptr, nullptr, table.correlation, {}, rows, 0};
  if (const Matrix& transition = table.transition; transition.rows > 0) {
    Vector sums;
    for (int l = 0; l < transition.rows; ++l)
      std::ranges::copy(cumulative_of({transition[l], transition[l + 1]}),
                        std::back_inserter(sums));
    process.transition = memory.keep(transition.values);
    process.cumulative = memory.keep(sums);
  }
  if (table.correlation != 0)
    process.normal = tabulate({Marginal::kNormal, 0, 1, -kInfinity, kInfinity}, 1, memory);
  if (table.in_order) process.starts = std::max(rows - steps + 1, 1);
  return memory.keep(std::vector{process});
}

}  // namespace drmpc
