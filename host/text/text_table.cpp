#include "host/text/text_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace drmpc {

std::string aligned(const std::vector<TextRow>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const TextRow& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const TextRow& row : rows) {
    for (std::size_t i = 0; i + 1 < row.size(); ++i)
      text += fmt::format("{:<{}}  ", printable(row[i]), widths[i]);
    text += printable(row.back()) + "\n";
  }
  return text;
}

std::string printable(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }, ' ');
  return text;
}

std::string cost_cell(const Estimate& cost, double scale, bool is_certain) {
  if (std::isnan(cost.low)) return fmt::format("{:.12g}", cost.mean);
  const double size = std::abs(scale == 0 ? cost.mean : scale);
  const int digits = size > 0 ? static_cast<int>(std::floor(std::log10(size))) + 1 : 1;
  const int decimals = std::max(6 - digits, 0);
  const double half = cost.high - cost.mean;
  // If all the sequences have the same value, they give no interval: they cannot tell how far off a
  // rare sequence would be.
  if (half == 0)
    return fmt::format("{:.{}f}{}", cost.mean, decimals, is_certain ? "" : " (all equal)");
  if (half < std::pow(10, -decimals))
    return fmt::format("{:.{}f} +- {:.0e}", cost.mean, decimals, half);
  return fmt::format("{0:.{2}f} +- {1:.{2}f}", cost.mean, half, decimals);
}

std::string probability_text(double fraction) {
  const double size = std::abs(fraction);
  if (size > 0 && size < 1e-3) return fmt::format("{:.1e}", fraction);
  // Enough decimals that a probability just under 1 is not rounded to 1.
  const double rest = 1 - size;
  const int decimals =
      rest > 1e-15 ? std::max(4, 1 - static_cast<int>(std::floor(std::log10(rest)))) : 4;
  return fmt::format("{:.{}f}", fraction + 0.0, decimals);
}

std::string probability_cell(const Estimate& fraction, bool is_certain) {
  if (std::isnan(fraction.mean)) return "unknown";
  if (is_certain) return fmt::format("{:.4g}", fraction.mean + 0.0);
  // A lower end such as 3e-67 says no more than 0 does.
  const double low = fraction.low > 0 && fraction.low < 1e-4 * fraction.mean ? 0 : fraction.low;
  return fmt::format("{} [{}, {}]", probability_text(fraction.mean), probability_text(low),
                     probability_text(fraction.high));
}

std::string warnings_text(const std::vector<std::string>& warnings) {
  std::string text;
  for (const std::string& warning : warnings) text += "Warning: " + printable(warning) + "\n";
  return text;
}

}  // namespace drmpc
