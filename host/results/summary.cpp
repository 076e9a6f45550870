#include "host/results/summary.hpp"

#include <algorithm>
#include <span>

#include "kernels/problem.hpp"

namespace drmpc {
namespace {

class CaseTally {
 public:
  explicit CaseTally(double delta) : limit_(delta + kRiskTolerance) {}

  void add(std::span<const Outcome> sequence) {
    const auto mean = [&](auto value) {
      double sum = 0;
      for (const Outcome& outcome : sequence) sum += value(outcome);
      return sum / static_cast<double>(sequence.size());
    };
    first_cost_.add(sequence.front().cost);
    last_cost_.add(sequence.back().cost);
    probability_.add(mean([](const Outcome& outcome) { return outcome.collision_probability; }));
    rate_.add(mean([](const Outcome& outcome) { return outcome.collided ? 1 : 0; }));
    over_limit_.add(
        mean([&](const Outcome& outcome) { return outcome.true_risk <= limit_ ? 0 : 1; }));
    in_set_.add(mean([](const Outcome& outcome) { return outcome.law_in_set ? 1 : 0; }));
    for (const Outcome& outcome : sequence) {
      lost_ += outcome.lost_plans;
      undefined_ += outcome.nan_rollouts;
    }
    aborted_ += std::ranges::count(sequence, Status::kAborted, &Outcome::status);
    step_limited_ += std::ranges::count(sequence, Status::kStepLimit, &Outcome::status);
  }

  CaseSummary result() const {
    return {first_cost_.mean(),
            last_cost_.mean(),
            probability_.proportion(),
            rate_.proportion(),
            over_limit_.proportion(),
            in_set_.proportion(),
            aborted_,
            step_limited_,
            lost_,
            undefined_};
  }

 private:
  double limit_;
  Sample first_cost_;
  Sample last_cost_;
  Sample probability_;
  Sample rate_;
  Sample over_limit_;
  Sample in_set_;
  std::int64_t aborted_ = 0;
  std::int64_t step_limited_ = 0;
  std::int64_t lost_ = 0;
  std::int64_t undefined_ = 0;
};

}  // namespace

Summary summarise(const std::filesystem::path& file) {
  const StudyReader reader(file);
  Summary summary{reader.header(), {}};
  const StudyHeader& study = summary.study;
  const int block = std::max(1, 32'768 / study.iterations);
  for (int index = 0; index < study.cases; ++index) {
    CaseTally tally(study.delta[index]);
    for (int first = 0; first < study.finished[index]; first += block) {
      const std::vector<Outcome> outcomes =
          reader.outcomes(index, first, std::min(block, study.finished[index] - first));
      for (std::size_t start = 0; start < outcomes.size(); start += study.iterations) {
        tally.add(std::span(outcomes).subspan(start, study.iterations));
      }
    }
    summary.cases.push_back(tally.result());
  }
  return summary;
}

}  // namespace drmpc
