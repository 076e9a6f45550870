#include "host/scenario/scenario.hpp"

#include <cmath>
#include <numbers>

namespace drmpc {

double System::difference(int state, double one, double other) const {
  return is_angle(state) ? std::remainder(one - other, 2 * std::numbers::pi) : one - other;
}

double System::distance_to_target(const double* point) const {
  double length = 0;
  for (int i = 0; i < given_states(); ++i)
    length = std::hypot(length, difference(i, point[i], target[i]));
  return length;
}

std::string System::point_text(const Vector& point) const {
  std::string text;
  for (int i = 0; i < std::ssize(point); ++i) {
    if (i >= (i < states() ? given_states() : states() + given_inputs())) continue;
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

std::vector<const Shape*> Geometry::movers() const {
  std::vector<const Shape*> all;
  for (const Shape& shape : obstacles) {
    if (shape.is_seen()) all.push_back(&shape);
  }
  std::ranges::stable_partition(all, [](const Shape* shape) { return !shape->tracks; });
  return all;
}

int Geometry::slots_of(const Shape* mover) const {
  if (!mover->tracks) return 1;
  return mover->tracks->slots + (mover == movers().back() ? mover->tracks->spare_slots : 0);
}

int Geometry::slots() const {
  int count = 0;
  for (const Shape* shape : movers()) count += slots_of(shape);
  return count;
}

bool Scenario::reads_component(int number, int component) const {
  bool is_read = number == 0 && g_reads(system.states() + system.inputs() + 1 + component);
  for (const Shape& shape : geometry.obstacles) {
    for (int a = 0; shape.source_of_w() == number && a < shape.shift.rows; ++a)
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

namespace {

/// Calls `visit` with each formula but g's.
template <class All, class Visit>
void for_motion(All& all, Visit visit) {
  for (auto* list : {&all.next, &all.rate, &all.outputs, &all.tail_inputs, &all.next_centre})
    std::ranges::for_each(*list, visit);
  for (auto& term : all.terms) visit(term.value);
  for (auto* one : {&all.final, &all.terminal, &all.stage, &all.meets_goal}) {
    if (*one) visit(**one);
  }
  for (auto* list : {&all.constraints, &all.goal}) {
    for (auto& condition : *list) {
      visit(condition.excess);
      visit(condition.when);
    }
  }
}

}  // namespace

std::vector<Expression> Formulas::of_motion() const {
  std::vector<Expression> all;
  for_motion(*this, [&](Expression one) { all.push_back(one); });
  return all;
}

Formulas Formulas::substituted(Graph into, std::span<const Expression> values,
                               std::span<const Expression> g_values) const {
  const std::vector<Expression> moved = into.substitute(graph, of_motion(), values);
  Formulas result = *this;
  auto next_moved = moved.begin();
  for_motion(result, [&](Expression& one) { one = *next_moved++; });
  result.g = into.substitute(graph, g, g_values);
  result.graph = std::move(into);
  return result;
}

}  // namespace drmpc
