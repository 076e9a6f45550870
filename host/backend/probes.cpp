#include "host/backend/probes.hpp"

#include <fmt/format.h>

#include <ranges>

#include "host/document/examples.hpp"

namespace drmpc {

std::vector<Probe> list_probes(const std::filesystem::path& file,
                               const std::vector<std::string>& overrides, const Watch& watch) {
  using Settings = std::vector<std::string>;
  const Settings brief{"study.sequences=2", "study.iterations=2"};
  Settings given = brief;
  given.insert(given.end(), overrides.begin(), overrides.end());
  const auto example = [](const std::string& name, Settings settings, const Settings& more = {}) {
    settings.insert(settings.end(), more.begin(), more.end());
    return [=] { return parse_cases(example_text(name), name, settings).first(); };
  };

  std::vector<Probe> probes;
  if (file.empty()) {
    for (const Example& one : examples()) {
      const std::string name(one.name);
      probes.push_back({name, example(name, given)});
      for (const char* other : {"MPC", "chance-constrained MPC", "MPPI"}) {
        if (name == "baselines")
          probes.push_back({other, example(name, given, {fmt::format("case={}", other)})});
      }
      if (name != "two_robots") continue;
      for (const std::string_view kind : ambiguity_names() | std::views::drop(1)) {
        probes.push_back({fmt::format("{}, {}", name, kind),
                          example(name, given, {fmt::format("risk.ambiguity={}", kind)})});
      }
    }
  } else {
    const std::vector<Case> cases = load_cases(file, given, {watch}).list;
    for (const std::size_t index : std::set<std::size_t>{0, cases.size() - 1}) {
      probes.push_back(
          {fmt::format("case {}", index), [scenario = cases[index].scenario] { return scenario; }});
    }
  }
  probes.push_back(
      {"a full GPU, linear kernel", example("two_robots", brief, {"risk.radius=0.05"}), true});
  probes.push_back(
      {"a full GPU, general kernel",
       example("two_robots", brief, {"risk.radius=0.05", "risk.ambiguity=chi-squared"}), true});
  return probes;
}

}  // namespace drmpc
