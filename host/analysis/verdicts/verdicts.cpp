#include "host/analysis/verdicts/verdicts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

bool is_bounded(const Requirement& one) {
  const double width = one.range.high - one.range.low;
  return width > 0 && width < kInfinity;
}

/// The ends of a bounded value's range: the best, and the worst.
std::pair<double, double> ends_of(const Requirement& one) {
  const auto [low, high] = one.range;
  return one.is_upper_limit ? std::pair(low, high) : std::pair(high, low);
}

}  // namespace

Ruling verdict_on(const Estimate& estimate, double limit, bool is_upper_limit) {
  if (is_upper_limit ? estimate.high <= limit : estimate.low >= limit) return Ruling::kPass;
  if (is_upper_limit ? estimate.low > limit : estimate.high < limit) return Ruling::kFail;
  return Ruling::kUndecided;
}

Ruling Verdicts::worst() const { return std::ranges::max(all, {}, &Judgement::verdict).verdict; }

std::vector<Record> Verdicts::records() const {
  std::vector<Record> rows;
  for (const Judgement& one : all) {
    Record& row = rows.emplace_back(Record::of_case(study.sweep, one.index, study.first_case));
    row.add("requirement", one.requirement.name);
    row.add("verdict", name_of(one.verdict));
    row.add("estimate", one.estimate.mean);
    row.add("low", one.estimate.low);
    row.add("high", one.estimate.high);
    row.add("sequences", one.sequences);
    row.add("more_sequences", one.more_sequences);
    row.add("confidence", one.requirement.confidence);
    row.add("statement", one.requirement.statement);
    row.add("note", one.note);
  }
  return rows;
}

Assessor::Assessor(const StudyHeader& study, Stopping stopping, const RequirementText& other)
    : stopping_(stopping), verdicts_{study, {}} {
  if (!study.event.empty())
    throw InputError(
        "the study holds only failures that `drmpc rare` chose, so it cannot be judged");
  for (int index = 0; index < study.cases(); ++index) {
    for (Requirement& one : requirements_of(study, index, other))
      verdicts_.all.push_back({index, std::move(one)});
  }
  if (verdicts_.all.empty()) {
    throw InputError(other.source.empty()
                         ? "the scenario has no [[requirement]]; add one, or judge a study by a "
                           "file of them with --requirements"
                         : other.source + " has no [[requirement]]");
  }
  evidence_.resize(verdicts_.all.size());
}

/// The estimate that `growth` times as many sequences would give, if they were like these.
Estimate Assessor::estimate(const Requirement& requirement, const Evidence& evidence,
                            double growth) const {
  const bool may_stop = stopping_ == Stopping::kOnceDecided;
  const double tail = 1 - requirement.confidence;
  const Sample& sample = evidence.sample;
  if (is_bounded(requirement)) {
    const auto [best, worst] = ends_of(requirement);
    const double mean = std::clamp((sample.average() - best) / (worst - best), 0.0, 1.0);
    const Estimate bad = evidence.badness.interval(mean, 0, 1 / growth, {tail, may_stop});
    const auto [low, high] =
        std::minmax({std::lerp(best, worst, bad.low), std::lerp(best, worst, bad.high)});
    return {sample.average(), low, high};
  }
  // The tails of all the looks add up to `tail`.
  const double own_tail = may_stop ? tail / (looks_ * (looks_ + 1.0)) : tail;
  if (sample.count() < 2 || sample.squares() > 0) return sample.mean(own_tail, growth);
  // Student's interval has no width here. This one allows for unseen values that differ by as much
  // as the size of those that were seen, or by 1 if they are 0.
  const double mean = sample.average();
  const double half = -std::log(own_tail) * (mean == 0 ? 1 : std::abs(mean)) /
                      (growth * static_cast<double>(sample.count()));
  return {mean, mean - half, mean + half};
}

void Assessor::decide(Judgement& one, const Evidence& evidence) const {
  const Requirement& own = one.requirement;
  const auto verdict_with = [&](double count) {
    return verdict_on(estimate(own, evidence, count / static_cast<double>(one.sequences)),
                      own.limit, own.is_upper_limit);
  };
  one.more_sequences = 0;
  one.note = is_bounded(own) ? "" : "The figure has no known range, so its bounds are approximate.";
  if (evidence.undefined > 0) {
    one.note = fmt::format(
        "The figure has no finite value in {}, {}. A draw that could not be set up, or an "
        "undefined formula, has none.",
        counted(evidence.undefined, "sequence"),
        is_bounded(own) ? "where it counts as the worst possible" : "so the requirement fails");
    if (!is_bounded(own)) {
      one.estimate = {kNan, kNan, kNan};
      one.verdict = Ruling::kFail;
      return;
    }
  }
  one.estimate = one.sequences > 0 ? estimate(own, evidence, 1) : Estimate{kNan, kNan, kNan};
  one.verdict = verdict_on(one.estimate, own.limit, own.is_upper_limit);
  if (one.verdict != Ruling::kUndecided) return;
  auto too_few = static_cast<double>(one.sequences);
  double enough = limits::kSequences;
  if (std::isnan(one.estimate.low) || verdict_with(enough) == Ruling::kUndecided) {
    one.more_sequences = std::isnan(one.estimate.low) ? kNan : kInfinity;
    return;
  }
  // While a run goes on, the forecast only sizes its next round.
  const double precision = stopping_ == Stopping::kFixed ? 0 : 0.03;
  while (enough - too_few > std::max(1.0, precision * too_few)) {
    const double middle =
        std::clamp(std::round(std::sqrt(too_few * enough)), too_few + 1, enough - 1);
    (verdict_with(middle) == Ruling::kUndecided ? too_few : enough) = middle;
  }
  one.more_sequences = enough - static_cast<double>(one.sequences);
}

const Verdicts& Assessor::judge(const OutcomeSource& source, int most) {
  ++looks_;
  for (std::size_t j = 0; j < evidence_.size(); ++j) {
    Judgement& one = verdicts_.all[j];
    if (one.verdict != Ruling::kUndecided) continue;
    Evidence& evidence = evidence_[j];
    const auto [best, worst] = ends_of(one.requirement);
    const bool has_range = is_bounded(one.requirement);
    for (const int end = std::min(most, source.finished[one.index]); one.sequences < end;) {
      const auto done = static_cast<int>(one.sequences);
      const SequenceRange range{one.index, source.study.first + done,
                                std::min(source.block, end - done)};
      for (const double given : one.requirement.values(source, range)) {
        const double value = std::isfinite(given) ? given : worst;
        if (!std::isfinite(given)) ++evidence.undefined;
        evidence.sample.add(value);
        if (has_range) evidence.badness.add(std::clamp((value - best) / (worst - best), 0.0, 1.0));
      }
      one.sequences += range.count;
    }
    decide(one, evidence);
  }
  return verdicts_;
}

bool has_requirements(const StudyHeader& study) {
  for (int index = 0; study.event.empty() && index < study.cases(); ++index) {
    if (!requirements_of(study, index).empty()) return true;
  }
  return false;
}

Verdicts judge(const OutcomeSource& source, const RequirementText& other) {
  return Assessor(source.study, Assessor::Stopping::kFixed, other)
      .judge(source, limits::kSequences);
}

}  // namespace drmpc
