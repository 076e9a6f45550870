#include "bench/engine/robots.hpp"

#include <fmt/format.h>

#include "host/document/examples.hpp"

namespace drmpc {
namespace {

constexpr int kStates = 4;  // of a robot
constexpr int kInputs = 2;

template <class Entry>
std::string list_of(int count, Entry entry) {
  std::vector<std::string> entries(count);
  for (int i = 0; i < count; ++i) entries[i] = fmt::format("{}", entry(i));
  return fmt::format("[{}]", fmt::join(entries, ", "));
}

/// The first robot's block of `matrix`, down the diagonal.
std::string repeated(const Matrix& matrix, int columns, int robots) {
  return list_of(kStates * robots, [&](int i) {
    return list_of(columns * robots, [&](int j) {
      return i / kStates == j / columns ? matrix[i % kStates][j % columns] : 0.0;
    });
  });
}

}  // namespace

Cases robot_study(const Sizes& sizes) {
  const std::string_view text = example_text("two_robots");
  const CompiledScenario pair = parse_cases(text, "two_robots").first();
  const int robots = sizes.robots;
  const auto moved_out = [&](const Vector& state) {
    return list_of(kStates * robots, [&](int i) {
      const int pairs_before = i / (2 * kStates);
      constexpr double kOutwards[2 * kStates]{0, 0.1, 0, 0, 0, -0.1, 0, 0};
      return state[i % (2 * kStates)] + pairs_before * kOutwards[i % (2 * kStates)];
    });
  };
  const auto names = [&](char letter, int count) {
    return list_of(count * robots, [&](int i) { return fmt::format("'{}{}'", letter, i); });
  };
  const Matrix& initial = pair.initial;
  const auto inputs_at = [&](int t) {
    return list_of(kInputs * robots,
                   [&](int j) { return initial[t][2 * kStates + j % (2 * kInputs)]; });
  };
  const auto robot = [](int r) {
    return fmt::format("{{position = ['x{}', 'x{}'], radius = 0.2}}", kStates * r, kStates * r + 1);
  };
  const auto point = [&](int l) { return 1.8 * l / (sizes.support - 1) - 0.9; };
  return parse_cases(
      text, "two_robots",
      {"system.states=" + names('x', kStates), "system.inputs=" + names('u', kInputs),
       "system.A=" + repeated(pair.system.a, kStates, robots),
       "system.B=" + repeated(pair.system.b, kInputs, robots),
       "system.start=" + moved_out(pair.system.start),
       "system.target=" + moved_out(pair.system.target), "robot=" + list_of(robots, robot),
       "mpc.initial_inputs=" + list_of(initial.rows - 1, inputs_at),
       "uncertainty.support=" + list_of(sizes.support, point), "risk.radius=0.05",
       "risk.ambiguity=" + sizes.ambiguity, fmt::format("mpc.horizon={}", sizes.horizon),
       fmt::format("study.iterations={}", sizes.iterations)});
}

}  // namespace drmpc
