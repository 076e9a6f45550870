// Whether a study shows that its requirements are met.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "host/analysis/records.hpp"
#include "host/analysis/verdicts/requirement.hpp"

namespace drmpc {

/// From the best to the worst.
enum class Ruling : std::uint8_t { kPass, kUndecided, kFail };

inline std::string name_of(Ruling verdict) {
  constexpr std::array kNames{"pass", "undecided", "fail"};
  return kNames.at(static_cast<std::size_t>(verdict));
}

/// Whether the mean that `estimate` bounds is on the right side of `limit`.
Ruling verdict_on(const Estimate& estimate, double limit, bool is_upper_limit);

/// The verdict on one requirement in one case.
struct Judgement {
  int index;  ///< The case's position in the study.
  Requirement requirement;
  Ruling verdict = Ruling::kUndecided;
  Estimate estimate{};  ///< Each bound is one-sided, with the requirement's confidence.
  std::int64_t sequences = 0;
  /// How many more would decide it, if they were like those so far; infinite if none would.
  double more_sequences = 0;
  std::string note = {};
};

struct Verdicts {
  StudyHeader study;
  std::vector<Judgement> all;
  std::vector<std::string> warnings = {};

  Ruling worst() const;
  std::vector<Record> records() const;
};

/// Gathers the values of a study's requirements, in one go or as the study grows.
class Assessor {
 public:
  enum class Stopping : std::uint8_t { kFixed, kOnceDecided };

  /// Throws InputError if there is no requirement, or one is wrong.
  Assessor(const StudyHeader& study, Stopping stopping, const RequirementText& other = {});

  /// Judges the first `most` sequences of each case, or all that are finished. With
  /// `kOnceDecided` it may be called again with more, and a verdict that was reached then stands.
  const Verdicts& judge(const OutcomeSource& source, int most);

 private:
  struct Evidence {
    Sample sample;
    /// Of a bounded value: how far it is towards the wrong end of its range, from 0 to 1.
    Histogram badness;
    std::int64_t undefined = 0;
  };

  Estimate estimate(const Requirement& requirement, const Evidence& evidence, double growth) const;
  void decide(Judgement& one, const Evidence& evidence) const;

  Stopping stopping_;
  int looks_ = 0;
  Verdicts verdicts_;
  std::vector<Evidence> evidence_;
};

bool has_requirements(const StudyHeader& study);

/// Judges a study whose size was fixed beforehand.
Verdicts judge(const OutcomeSource& source, const RequirementText& other = {});

}  // namespace drmpc
