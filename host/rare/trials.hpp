// Runs sequences at chosen points of their random space, on any back end, within a budget.
#pragma once

#include <boost/random/normal_distribution.hpp>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "host/analysis/score.hpp"
#include "host/backend/backend.hpp"
#include "host/rare/events.hpp"
#include "host/rare/random_space.hpp"

namespace drmpc {

/// The host's random numbers for one sequence: SplitMix64 (Steele, Lea and Flood, 2014). Unlike the
/// standard engines, it costs nothing to seed.
class Generator {
 public:
  using result_type = std::uint64_t;  // NOLINT(readability-identifier-naming): Boost's name.

  Generator(std::uint64_t seed, std::uint64_t number) : state_(seed) {
    state_ = (*this)() + number;
    state_ = (*this)();
  }

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() {
    result_type bits = state_ += 0x9e37'79b9'7f4a'7c15;
    bits = (bits ^ bits >> 30U) * 0xbf58'476d'1ce4'e5b9;
    bits = (bits ^ bits >> 27U) * 0x94d0'49bb'1331'11eb;
    return bits ^ bits >> 31U;
  }

  double uniform() { return static_cast<double>((*this)() >> 11U) * 0x1p-53; }
  double normal() { return boost::random::normal_distribution<double>()(*this); }

 private:
  result_type state_;
};

/// One sequence that was run.
struct TrialRun {
  std::vector<float> point;
  Vector margins;  ///< For each piece of the event.
  double value;    ///< What it counts for: above 0 if it has the event.
  int number;      ///< It gives the draws that the point does not.

  bool fails() const { return value > 0; }
};
using Particle = std::shared_ptr<const TrialRun>;

/// A failure, with the probability that it stands for.
struct Failure {
  Particle particle;
  double weight;
  int family;  ///< Failures of different families are independent.
};
using Failures = std::vector<Failure>;

inline double total_of(const Failures& failures) {
  double sum = 0;
  for (const Failure& one : failures) sum += one.weight;
  return sum;
}

struct OutOfSequences : std::exception {};

class Trials {
 public:
  /// Writes the point of one of the sequences of a call. Several threads may call it at once.
  using Place = std::function<void(int index, Generator& random, std::span<float> point)>;

  /// It runs a few sequences at once, to see how many steps they take.
  Trials(CompiledScenario scenario, const Event& event, const StudyHeader& study,
         std::int64_t budget, Backend& backend, Control& control);

  /// Throws OutOfSequences, and runs none, if fewer are left; or RunError if it is interrupted.
  std::vector<Particle> run(int count, const Place& place);
  /// Runs sequences from the true distribution, and adds them to `plain` and `tally`.
  std::vector<Particle> run_plain(int count);
  /// The numbers with which a particle's sequence runs again.
  NumberTable numbers_of(const TrialRun& trial) const;

  int dimension() const { return space_.dimension(); }
  std::vector<RandomSpace::Series> series() const { return space_.series(); }
  int pieces() const { return judge_.pieces(); }
  std::int64_t used() const { return used_; }
  std::int64_t left() const { return budget_ - used_; }
  /// For the host's own choices, in the order in which they are made.
  Generator& random() { return random_; }
  const Proportion& plain() const { return plain_; }
  const Tally& tally() const { return tally_; }

 private:
  RunLengths measure_lengths();
  void run_next(int count, const std::function<void(const Batch&, int place)>& visit);

  CompiledScenario scenario_;
  Backend& backend_;
  Control& control_;
  std::int64_t budget_;
  std::int64_t used_ = 0;
  bool is_plain_ = false;  ///< Whether the sequences in hand are from the true distribution.
  Proportion plain_;
  Tally tally_;
  Generator random_;
  RandomSpace space_;
  EventJudge judge_;
};

}  // namespace drmpc
