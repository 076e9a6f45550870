#include "host/study/calibrate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/backend/pipeline.hpp"
#include "host/model/ambiguity_view.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// The search ends when the radius is known to this fraction of itself, or of the widest.
constexpr double kPrecision = 0.02;
constexpr double kFinest = 1.0 / 4096;
/// A radius that only just met the target would fail half of all equal trials, so a confirmation
/// has more sequences, for an interval half as wide.
constexpr std::int64_t kConfirmationFactor = 4;

/// Three significant digits, so that the radius that is shown is the one that was run.
double rounded(double radius) { return std::stod(fmt::format("{:.3g}", radius)); }

/// A radius that can move the tail's whole mass to the worst support point, whatever the samples.
double widest_radius(const CompiledScenario& scenario) {
  const Risk& risk = scenario.risk;
  double radius = 0;
  for (int s = 0; s < scenario.sources(); ++s)
    radius = std::max(radius, robust_radius(risk.ambiguity, risk.beta, scenario.source(s).support));
  // The 1 % makes up for rounding down.
  return radius == risk.beta ? radius : rounded(1.01 * radius);
}

class Calibrator {
 public:
  Calibrator(CompiledScenario scenario, const Target& target, Backend& backend, Control& control,
             const std::function<void(const Trial&)>& show)
      : scenario_(std::move(scenario)),
        target_(target),
        backend_(backend),
        control_(control),
        show_(show) {
    scenario_.study.keep = 0;
    scenario_.risk.confidence = 0;
    result_.widest = widest_radius(scenario_);
  }

  Calibration run() {
    if (const std::optional<double> radius = search()) confirm(*radius);
    return std::move(result_);
  }

 private:
  Trial try_radius(double radius, const std::function<void(const Score&)>& also = {}) {
    scenario_.risk.radius = radius;
    Trial trial{radius, scenario_.study.seed, {}};
    const std::size_t iterations = scenario_.study.iterations;
    control_.iterations = 0;
    control_.total = std::int64_t{scenario_.study.sequences} * scenario_.study.iterations;
    run_range(scenario_, {0, 0, scenario_.study.sequences}, backend_, control_,
              [&](const Batch& batch) {
                for (std::size_t start = 0; start < batch.outcomes.size(); start += iterations) {
                  const Score score({&batch.outcomes[start], iterations}, scenario_.risk.delta);
                  trial.tally.add(score);
                  if (also) also(score);
                }
              });
    if (control_.stop) throw RunError("interrupted");
    const Estimate reliability = trial.tally.reliability();
    const Estimate collisions = trial.tally.estimate("collision_probability");
    const double least = target_.reliability.value_or(0);
    const double most = target_.collision_probability.value_or(1);
    const Estimate swept = trial.tally.estimate("swept_collision_probability");
    const double most_swept = target_.swept_collision_probability.value_or(1);
    trial.meets = reliability.low >= least && collisions.high <= most && swept.high <= most_swept;
    trial.misses = reliability.high < least || collisions.low > most || swept.low > most_swept;
    show_(trial);
    return trial;
  }

  bool meets(double radius) { return result_.search.emplace_back(try_radius(radius)).meets; }

  /// Safety need not grow with the radius, so the search climbs from 0 before it bisects.
  std::optional<double> search() {
    const double widest = result_.widest;
    if (scenario_.study.sequences < target_.fewest_sequences()) {
      meets(widest);
      return {};
    }
    double low = 0;
    double high = 0;
    while (!meets(high)) {
      if (high == widest) return {};
      low = high;
      high = high > 0.4 * widest ? widest : rounded(high == 0 ? widest / 32 : 2 * high);
    }
    while (high - low > std::max(kPrecision * high, kFinest * widest)) {
      const double middle = rounded((low + high) / 2);
      (meets(middle) ? high : low) = middle;
    }
    return high;
  }

  /// Confirms a radius on fresh sequences. The search's own sequences are biased in its favour,
  /// because it was chosen for doing well on them.
  void confirm(double radius) {
    StudySettings& study = scenario_.study;
    study.sequences = static_cast<int>(
        std::min<std::int64_t>(kConfirmationFactor * study.sequences, limits::kSequences));
    std::vector<Score> scores;
    for (double step = 0.1;; step *= 2) {
      study.seed = (study.seed + 1) & std::uint64_t{std::numeric_limits<std::int64_t>::max()};
      scores.clear();
      result_.confirmations.push_back(
          try_radius(radius, [&](const Score& score) { scores.push_back(score); }));
      if (result_.is_found()) break;
      if (radius == result_.widest) return;
      radius =
          std::min(rounded(radius + step * std::max(radius, result_.widest / 32)), result_.widest);
    }
    if (radius == 0) {
      result_.unguarded_cost = result_.verdict().tally.estimate("last_cost");
      for (const Score& score : scores) result_.price.add(score, score);
      return;
    }
    auto guarded = scores.begin();
    result_.unguarded_cost = try_radius(0, [&](const Score& score) {
                               result_.price.add(*guarded++, score);
                             }).tally.estimate("last_cost");
  }

  CompiledScenario scenario_;
  const Target& target_;
  Backend& backend_;
  Control& control_;
  const std::function<void(const Trial&)>& show_;
  Calibration result_{};
};

}  // namespace

double Target::fewest_sequences() const {
  const double fraction = std::min({1 - reliability.value_or(0), collision_probability.value_or(1),
                                    swept_collision_probability.value_or(1)});
  return fraction > 0 ? sequences_to_bound(fraction) : std::numeric_limits<double>::infinity();
}

void check_calibration(const CompiledScenario& scenario, const Target& target) {
  if (!target.reliability && !target.collision_probability && !target.swept_collision_probability)
    throw InputError("give a target, as in --reliability 0.95 or --collision-probability 0.01");
  for (const auto& [flag, value] :
       {std::pair{"--reliability", target.reliability},
        {"--collision-probability", target.collision_probability},
        {"--swept-collision-probability", target.swept_collision_probability}}) {
    if (value && !(*value >= 0 && *value <= 1))
      throw InputError(
          fmt::format("{} is {}; give a probability from 0 to 1: 0.05 is 5 %", flag, *value));
  }
  if (!scenario.controller.plans()) {
    throw InputError(fmt::format(
        "a {} controller has no ambiguity set, and so no radius to calibrate; sweep its own "
        "parameters with `drmpc run`",
        scenario.controller.type));
  }
  if (!scenario.risk.reads_the_set()) {
    throw InputError(fmt::format(R"(the {} constraint has no radius to calibrate; set )"
                                 R"(risk.constraint to "cvar" or "chance")",
                                 scenario.risk.constraint_name()));
  }
  const Ambiguity kind = scenario.risk.ambiguity;
  if (kind == Ambiguity::kEmpirical || kind == Ambiguity::kRobust) {
    throw InputError(
        "this risk.ambiguity has no radius to calibrate; choose one that has, as in --set "
        "risk.ambiguity=tv");
  }
}

Calibration calibrate(const CompiledScenario& scenario, const Target& target, Backend& backend,
                      Control& control, const std::function<void(const Trial&)>& show) {
  check_calibration(scenario, target);
  return Calibrator(scenario, target, backend, control, show).run();
}

}  // namespace drmpc
