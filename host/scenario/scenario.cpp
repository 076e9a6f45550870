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
