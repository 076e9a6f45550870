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
                        i < states() ? state_names[i] : input_names[i - states()],
                        as_given(i, point[i]));
  }
  return text;
}

std::vector<std::string_view> ambiguity_names() {
  std::vector<std::string_view> names(static_cast<int>(Ambiguity::kCount));
  for (std::size_t kind = 0; kind < names.size(); ++kind)
    names[kind] = traits_of(static_cast<Ambiguity>(kind)).name;
  return names;
}

bool Scenario::reads_component(int number, int component) const {
  bool is_read = number == 0 && g_reads(system.states() + system.inputs() + 1 + component);
  for (const Shape& shape : geometry.obstacles) {
    for (int a = 0; shape.source == number && a < shape.shift.rows; ++a)
      is_read = is_read || shape.shift[a][component] != 0;
  }
  return is_read;
}

int Scenario::uncertain_sources() const {
  const bool is_read =
      !formulas.g.empty() || std::ranges::count(geometry.obstacles, 0, &Shape::source) > 0;
  int count = 0;
  for (int s = is_read ? 0 : 1; s < sources(); ++s) count += source(s).support.rows > 1 ? 1 : 0;
  return count;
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
