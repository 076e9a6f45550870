#include "host/scenario/scenario.hpp"

#include <cmath>

namespace drmpc {

double System::distance() const {
  double length = 0;
  for (int i = 0; i < states(); ++i) length = std::hypot(length, start[i] - target[i]);
  return length;
}

std::string System::point_text(const Vector& point) const {
  std::string text;
  for (int i = 0; i < std::ssize(point); ++i) {
    text += fmt::format("{}{} = {:.4g}", i == 0 ? "" : ", ",
                        i < states() ? state_names[i] : input_names[i - states()], point[i]);
  }
  return text;
}

std::vector<std::string_view> ambiguity_names() {
  std::vector<std::string_view> names(static_cast<int>(Ambiguity::kCount));
  for (std::size_t kind = 0; kind < names.size(); ++kind)
    names[kind] = traits_of(static_cast<Ambiguity>(kind)).name;
  return names;
}

std::optional<int> Uncertainty::point_of(std::span<const double> w) const {
  const Matrix& low = bin_min.rows > 0 ? bin_min : support;
  const Matrix& high = bin_max.rows > 0 ? bin_max : support;
  double size = 0;
  for (const double value : support.values) size = std::max(size, std::abs(value));
  std::optional<int> nearest;
  double least = kGivenRounding * size;
  for (int l = 0; l < support.rows; ++l) {
    double outside = 0;
    for (int c = 0; c < support.columns; ++c)
      outside =
          std::isnan(w[c]) ? kInfinity : std::max({outside, low[l][c] - w[c], w[c] - high[l][c]});
    // A value on the edge between two bins belongs to the later, as in the log.
    if (outside > least) continue;
    least = outside;
    nearest = l;
  }
  return nearest;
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

std::vector<QuadraticCost::Term> Weights::terms() const {
  std::vector<QuadraticCost::Term> all;
  for (const auto& [weight, offset] : {std::pair{&q, 0}, {&r, q.rows}}) {
    for (int i = 0; i < weight->rows; ++i) {
      for (int j = i; j < weight->rows; ++j) {
        if ((*weight)[i][j] != 0)
          all.push_back({offset + i, offset + j, (i == j ? 1 : 2) * (*weight)[i][j]});
      }
    }
  }
  return all;
}

}  // namespace drmpc
