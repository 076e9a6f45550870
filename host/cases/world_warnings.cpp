#include "host/cases/world_warnings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace drmpc {
namespace {

std::string step_length(const Scenario& scenario) {
  for (int s = 0; s < scenario.sources(); ++s) {
    if (scenario.source(s).process.is_stated || !depends_on_step_length(scenario, s)) continue;
    return fmt::format(
        "w is drawn afresh at every step, so the collision probability depends on the step length: "
        "a shorter system.dt gives a hazard more chances. If the hazard stays put, set {}.redraw = "
        R"("iteration". If it changes slowly, give it a transition or a correlation. If it really )"
        R"(is new at each step, set redraw = "step".)",
        scenario.source(s).key());
  }
  return "";
}

/// A mean that is left out is 0, and that is easily overlooked.
std::string mean_out_of_range(const Scenario& scenario) {
  for (const auto* part : {&scenario.varied, &scenario.plant.parameters}) {
    for (const NamedDistribution& one : *part) {
      if (one.values || one.family == Marginal::kUniform || one.mean != 0 ||
          (one.low <= 0 && one.high >= 0))
        continue;
      return fmt::format(
          "{0}.{1} has a mean of 0, outside its range of {2} to {3}, so its draws gather at one "
          "end. Give its mean, unless you intend that.",
          part == &scenario.varied ? "vary" : "plant.parameters", one.name, one.low, one.high);
    }
  }
  return "";
}

/// The key that keeps a source's samples from being independent draws of its true distribution.
std::string why_not_plain(const Uncertainty& source) {
  if (source.process.transition.rows > 0) return source.key() + ".transition";
  if (source.process.correlation != 0) return source.key() + ".correlation";
  if (source.process.in_order) return source.key() + ".in_order";
  return source.key() + (source.training.empty() ? ".change" : ".training");
}

std::string void_promises(const Scenario& scenario) {
  if (!scenario.controller.plans()) return "";
  const Risk& risk = scenario.risk;
  const bool is_conformal = risk.constraint == RiskConstraint::kConformal;
  const bool has_confidence = risk.reads_the_set() && risk.confidence > 0;
  const char* promise = is_conformal ? "the conformal constraint's probability of 1 - beta"
                                     : "the promise of risk.confidence";
  if (risk.reads_the_set() && risk.ambiguity == Ambiguity::kRobust) return "";
  for (int s = 0; s < scenario.sources(); ++s) {
    const Uncertainty& source = scenario.source(s);
    if (source.is_plain()) continue;
    if (is_conformal || has_confidence)
      return fmt::format(
          "With {}, the samples are not independent draws from the true distribution, so {} no "
          "longer holds. The study's law_in_set and reliability show what happened.",
          why_not_plain(source), promise);
    if (!source.training.empty() || !source.changes.empty())
      return fmt::format(
          "With {}.{}, the controller learns from another distribution than the true one. The risk "
          "limit is then assured only while the ambiguity set contains the true distribution, "
          "which more samples need not bring about. The study's law_in_set shows when it did.",
          source.key(), source.training.empty() ? "change" : "training");
  }
  if (!has_confidence || !scenario.has_movers()) return "";
  return "The errors of predictions that overlap in time are not independent, so for the obstacles "
         "that move by themselves, the promise of risk.confidence does not hold.";
}

std::string idle_shift(const Scenario& scenario) {
  for (int s = 0; s < scenario.sources(); ++s) {
    const Uncertainty& source = scenario.source(s);
    if (!source.training.empty() && source.initial_samples == 0 && !scenario.is_agent())
      return fmt::format("{0}.training has no effect, because {0}.initial_samples is 0.",
                         source.key());
    if (!source.changes.empty() &&
        source.changes.back().first_iteration > scenario.study.iterations)
      return fmt::format("{}.change at iteration {} has no effect, because study.iterations is {}.",
                         source.key(), source.changes.back().first_iteration,
                         scenario.study.iterations);
  }
  return "";
}

std::string trained_on_replay(const Scenario& scenario) {
  for (int o = 0; const Shape& shape : scenario.geometry.obstacles) {
    if (shape.tracks && shape.tracks->trains_on_replay && scenario.controller.plans() &&
        scenario.plant.is_given)
      return fmt::format(
          "The controller is trained on the same tracks that are replayed, so it may look safer "
          "than it would be among new ones. Give another file as obstacle[{}].tracks.training.",
          o);
    ++o;
  }
  return "";
}

/// Runs start at recorded times, so a period that is logged densely gets more than its share.
std::string uneven_starts(const CompiledScenario& scenario) {
  constexpr std::ptrdiff_t kFewest = 50;
  constexpr double kMostInATenth = 0.3;
  for (int o = 0; const Shape& shape : scenario.geometry.obstacles) {
    const Vector starts =
        shape.tracks ? shape.tracks->starts_for(scenario.longest_run()) : Vector();
    std::ptrdiff_t most = 0;
    for (auto first = starts.begin(); std::ssize(starts) >= kFewest && first != starts.end();
         ++first)
      most = std::max(most, std::upper_bound(first, starts.end(),
                                             *first + (starts.back() - starts.front()) / 10) -
                                first);
    const double share =
        most == 0 ? 0 : static_cast<double>(most) / static_cast<double>(starts.size());
    if (share > kMostInATenth)
      return fmt::format(
          "Each run starts at one of the recorded times of obstacle[{}].tracks, and {:.0f} % of "
          "those lie in one tenth of the recording. The results then mostly describe that period. "
          "To weigh all periods alike, resample the tracks onto one clock.",
          o, 100 * share);
    ++o;
  }
  return "";
}

}  // namespace

bool depends_on_step_length(const Scenario& scenario, int source) {
  const Uncertainty& own = scenario.source(source);
  const auto is_shifted = [&](const Shape& shape) {
    return shape.source == source && shape.is_shifted();
  };
  bool is_read = std::ranges::any_of(scenario.geometry.obstacles, is_shifted);
  for (int c = 0; source == 0 && c < own.support.columns; ++c)
    is_read = is_read || scenario.g_reads(scenario.system.width() + 1 + c);
  return is_read && scenario.system.dt > 0 && own.process.is_independent() &&
         (own.support.rows > 1 || own.has_real_distribution());
}

std::vector<Warning> world_warnings_of(const CompiledScenario& scenario) {
  return {{Warning::kStepLength, step_length(scenario)},
          {Warning::kVoidPromise, void_promises(scenario)},
          {Warning::kIdleShift, idle_shift(scenario)},
          {Warning::kTrainedOnReplay, trained_on_replay(scenario)},
          {Warning::kUnevenStarts, uneven_starts(scenario)},
          {Warning::kMeanOutOfRange, mean_out_of_range(scenario)},
          {Warning::kStoredData, fmt::format("{}", fmt::join(scenario.data_warnings, " "))}};
}

void check_length_of_data(const CompiledScenario& scenario) {
  const int steps = scenario.longest_run();
  const char* limit = scenario.system.duration > 0 ? "system.duration" : "mpc.max_steps";
  const auto check_log = [&](const std::string& key, const ProcessTable& process, const Log& rows) {
    if (!process.in_order) return;
    scenario.key.member(key).require(rows->rows >= steps,
                                     "reads a log of {} rows in order, but a run may take {} "
                                     "steps; give a longer log, or lower {}",
                                     rows->rows, steps, limit);
  };
  for (int s = 0; s < scenario.sources(); ++s) {
    const Uncertainty& source = scenario.source(s);
    check_log(source.key(), source.process, source.rows);
    for (const Truth& change : source.changes)
      check_log(source.key() + ".change", change.process, change.rows);
  }
  for (int part = 0; const char* key : {"noise", "sensor_noise", "parameters"}) {
    for (const NamedDistribution& one : *scenario.plant.parts()[++part])
      check_log(fmt::format("plant.{}.{}", key, one.name), one.process, one.values);
  }
  for (int o = 0; const Shape& shape : scenario.geometry.obstacles) {
    const Key key = scenario.key.member("obstacle").item(o++);
    key.member("tracks").require(
        !shape.tracks || !shape.tracks->starts_for(steps).empty(),
        "do not last for the {} steps that a run may take; lower {}, or check that their step is "
        "in the unit of the file's times",
        steps, limit);
    key.member("center").require(
        shape.path.rows == 0 || shape.path.rows >= scenario.max_length,
        "is worked out for {} steps, but a trajectory may have {}; give system.deadline",
        shape.path.rows, scenario.max_length);
  }
}

}  // namespace drmpc
