#include "host/scenario/uncertainty.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace drmpc {

Uncertainty Uncertainty::in_iteration(int iteration) const {
  Uncertainty own = *this;
  for (const Truth& change : changes) {
    if (change.first_iteration <= iteration) static_cast<Truth&>(own) = change;
  }
  return own;
}

std::pair<int, double> Uncertainty::nearest_point(std::span<const double> w) const {
  const Matrix& low = lowest();
  const Matrix& high = highest();
  std::pair nearest{0, kInfinity};
  for (int l = 0; l < support.rows; ++l) {
    double outside = 0;
    for (int c = 0; c < support.columns; ++c)
      outside =
          std::isnan(w[c]) ? kInfinity : std::max({outside, low[l][c] - w[c], w[c] - high[l][c]});
    // A value on the edge between two bins belongs to the later, as in the log.
    if (outside <= nearest.second) nearest = {l, outside};
  }
  return nearest;
}

std::optional<int> Uncertainty::point_of(std::span<const double> w) const {
  double size = 0;
  for (const double value : support.values) size = std::max(size, std::abs(value));
  const auto [point, outside] = nearest_point(w);
  return outside <= kGivenRounding * size ? std::optional(point) : std::nullopt;
}

std::string Uncertainty::name_of(int component) const {
  return std::ssize(names) == support.columns ? names[component] : fmt::format("w[{}]", component);
}

std::string Uncertainty::point_text(int index) const {
  std::string text;
  for (int c = 0; c < support.columns; ++c)
    text += fmt::format("{}{} = {:.6g}", c == 0 ? "" : ", ", name_of(c), support[index][c]);
  return text;
}

std::string Uncertainty::key() const {
  return obstacle < 0 ? "uncertainty" : fmt::format("obstacle[{}].uncertainty", obstacle);
}

}  // namespace drmpc
