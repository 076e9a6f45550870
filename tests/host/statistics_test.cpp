#include "host/analysis/statistics.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>

#include "host/analysis/score.hpp"

namespace drmpc {
namespace {

/// Differences between paired probabilities, as `PairedTally` keeps them.
struct ProportionDifference {
  void add(double difference) { values.add(FigureKind::kProbability, difference); }
  Estimate mean() const { return values.estimate(FigureKind::kProbability, -1); }

  Statistic values;
};

TEST(Sample, MeanHasStudentsInterval) {
  Sample sample;
  for (const double value : {1, 2, 3, 4, 5}) sample.add(value);
  EXPECT_DOUBLE_EQ(sample.mean().mean, 3);
  EXPECT_NEAR(sample.mean().high, 3 + 2.776445 * std::sqrt(0.5), 1e-6);  // t(4) from the tables
}

TEST(Sample, OneValueGivesNoInterval) {
  Sample sample;
  sample.add(2);
  EXPECT_TRUE(std::isnan(sample.mean().low));
}

TEST(Proportion, ZerosAndOnesGetClopperPearson) {
  Proportion sample;
  for (int i = 0; i < 20; ++i) sample.add(i < 5 ? 1 : 0);
  EXPECT_NEAR(sample.proportion().low, 0.0866, 5e-5);  // 5 of 20, from the tables
  EXPECT_NEAR(sample.proportion().high, 0.4910, 5e-5);
}

TEST(Proportion, NoEventsGiveAnUpperBound) {
  Proportion sample;
  for (int i = 0; i < 1000; ++i) sample.add(0);
  EXPECT_EQ(sample.proportion().low, 0);
  EXPECT_NEAR(sample.proportion().high, 1 - std::pow(0.025, 1e-3), 1e-12);
}

/// Counts how many of 1,000 studies give an interval that holds `truth`. `study()` returns one
/// estimate.
template <class Study>
int times_covered(double truth, Study study) {
  int covered = 0;
  for (int i = 0; i < 1000; ++i) {
    const Estimate estimate = study();
    covered += estimate.low <= truth && truth <= estimate.high ? 1 : 0;
  }
  return covered;
}

// Each sequence has its own probability of an event, so its 20 iterations are correlated.
TEST(Proportion, CoversTheTruthThoughIterationsAreCorrelated) {
  struct Population {
    double risky_fraction;
    double risky;
    double usual;
  };
  std::mt19937 random(1);
  for (const Population kind :
       {Population{0.5, 0.4, 0.1}, {0.02, 0.9, 0.01}, {0.1, 0.02, 0}, {0, 0, 0.5}}) {
    const double truth = kind.risky_fraction * kind.risky + (1 - kind.risky_fraction) * kind.usual;
    for (const int sequences : {5, 50, 400}) {
      const auto study = [&] {
        Proportion sample;
        for (int s = 0; s < sequences; ++s) {
          const double probability =
              std::bernoulli_distribution(kind.risky_fraction)(random) ? kind.risky : kind.usual;
          sample.add(std::binomial_distribution<int>(20, probability)(random) / 20.0);
        }
        return sample.proportion();
      };
      EXPECT_GE(times_covered(truth, study), 935) << truth << " from " << sequences << " sequences";
    }
  }
}

TEST(Sample, MeanCoversTheTruthOfSkewedCosts) {
  std::mt19937 random(2);
  EXPECT_GE(times_covered(1,
                          [&] {
                            Sample sample;
                            for (int s = 0; s < 200; ++s)
                              sample.add(std::exponential_distribution(1.0)(random));
                            return sample.mean();
                          }),
            935);
}

// Long sequences have more plans, and prove fewer of them.
TEST(Ratio, CoversTheFractionOfAllTrials) {
  std::mt19937 random(3);
  for (const int sequences : {5, 50, 400}) {
    const auto study = [&] {
      Ratio ratio;
      for (int s = 0; s < sequences; ++s) {
        const bool is_long = std::bernoulli_distribution(0.25)(random);
        const int trials = is_long ? 90 : 10;
        ratio.add(std::binomial_distribution(trials, is_long ? 0.5 : 0.9)(random), trials);
      }
      return ratio.proportion();
    };
    EXPECT_GE(times_covered((0.25 * 45 + 0.75 * 9) / 30, study), 935) << sequences;
  }
}

TEST(ProportionDifference, CoversTheTruthThoughFewPairsDiffer) {
  std::mt19937 random(4);
  for (const std::pair<double, double>& probabilities :
       {std::pair{0.3, 0.2}, {0.02, 0.0}, {0.001, 0.01}, {0.5, 0.5}}) {
    const double rise = probabilities.first;
    const double fall = probabilities.second;
    for (const int sequences : {5, 50, 400}) {
      const auto study = [&] {
        ProportionDifference difference;
        for (int s = 0; s < sequences; ++s) {
          const double draw = std::uniform_real_distribution(0.0, 1.0)(random);
          const double size = std::uniform_real_distribution(0.0, 1.0)(random);
          difference.add((draw < rise ? size : 0) - (draw > 1 - fall ? size : 0));
        }
        return difference.mean();
      };
      EXPECT_GE(times_covered((rise - fall) / 2, study), 935) << rise << " from " << sequences;
    }
  }
}

Estimate interval_of(const std::vector<double>& values) {
  Proportion all;
  for (const double value : values) all.add(value);
  return all.proportion();
}

TEST(Proportion, AllowsForSevereSequencesThatWereNotSeen) {
  std::vector<double> values(300);
  for (int i = 0; i < 300; ++i) values[i] = 0.04 + 0.02 * i / 299;
  EXPECT_GE(interval_of(values).high, 0.061);
  EXPECT_LE(interval_of(values).high, 0.063);
}

TEST(Proportion, ChangesContinuously) {
  for (const double value : {0.0, 0.1, 0.5, 1 - 1e-12}) {
    std::vector<double> values(200, value);
    const Estimate before = interval_of(values);
    values[0] += 1e-12;
    EXPECT_NEAR(interval_of(values).low, before.low, 1e-8) << value;
    EXPECT_NEAR(interval_of(values).high, before.high, 1e-8) << value;
  }
}

TEST(Proportion, OfALargerEventIsNeverLower) {
  std::mt19937 random(5);
  std::uniform_real_distribution unit(0.0, 1.0);
  for (int trial = 0; trial < 500; ++trial) {
    std::vector<double> values(1 + trial % 60);
    for (double& value : values) value = std::pow(unit(random), trial % 9);
    const Estimate smaller = interval_of(values);
    for (double& value : values) value += (1 - value) * std::pow(unit(random), 1 + trial % 40);
    EXPECT_GE(interval_of(values).low, smaller.low - 1e-9) << trial;
    EXPECT_GE(interval_of(values).high, smaller.high - 1e-9) << trial;
  }
}

// The bound's definition, by sampling: a quantile of the mean of the values and of one more at 1,
// under weights that are uniform on the simplex.
TEST(Proportion, IsTheQuantileOfARandomlyWeightedMean) {
  const std::vector<double> values{0, 0.003, 0.02, 0.02, 0.11, 0.3, 0.31, 0.7};
  std::mt19937 random(6);
  std::exponential_distribution weight(1.0);
  const double bound = interval_of(values).high;
  int above = 0;
  for (int i = 0; i < 400'000; ++i) {
    double excess = weight(random) * (1 - bound);
    for (const double value : values) excess += weight(random) * (value - bound);
    above += excess > 0 ? 1 : 0;
  }
  EXPECT_NEAR(above / 4e5, 0.025, 1e-3);
}

// Severe sequences are so rare that a study often has none. Each end of an interval may miss 2.5 %
// of the time, and 36 of 1,000 allows for sampling error.
class RareSevereSequences : public testing::TestWithParam<std::tuple<int, double>> {
 protected:
  /// `add` gives a sequence's value to an `Estimator`, and `read` gets its estimate.
  template <class Estimator, class Add>
  void expect_covered(double usual, double severe, Add add, Estimate (Estimator::*read)() const) {
    const auto [sequences, expected] = GetParam();
    const double probability = expected / sequences;
    std::mt19937 random(7);
    int too_low = 0;
    int too_high = 0;
    for (int study = 0; study < 1000; ++study) {
      Estimator all;
      for (int s = 0; s < sequences; ++s) {
        const double noise = std::bernoulli_distribution()(random) ? 0.01 : -0.01;
        add(all, std::bernoulli_distribution(probability)(random) ? severe : usual + noise);
      }
      const Estimate estimate = (all.*read)();
      too_low += estimate.high < std::lerp(usual, severe, probability) ? 1 : 0;
      too_high += estimate.low > std::lerp(usual, severe, probability) ? 1 : 0;
    }
    EXPECT_LE(too_low, 36);
    EXPECT_LE(too_high, 36);
  }
};

TEST_P(RareSevereSequences, AreCoveredByAProportion) {
  expect_covered(0.05, 1, std::mem_fn(&Proportion::add), &Proportion::proportion);
  expect_covered(0.95, 0, std::mem_fn(&Proportion::add), &Proportion::proportion);
}

TEST_P(RareSevereSequences, AreCoveredByADifference) {
  expect_covered(-0.02, 1, std::mem_fn(&ProportionDifference::add), &ProportionDifference::mean);
  expect_covered(0.02, -1, std::mem_fn(&ProportionDifference::add), &ProportionDifference::mean);
}

TEST_P(RareSevereSequences, AreCoveredByARatio) {
  expect_covered(
      0.05, 1, [](Ratio& all, double fraction) { all.add(100 * fraction, 100); },
      &Ratio::proportion);
}

INSTANTIATE_TEST_SUITE_P(SequencesAndSevereOnes, RareSevereSequences,
                         testing::Combine(testing::Values(30, 300, 3000),
                                          testing::Values(1.5, 4.0)));

}  // namespace
}  // namespace drmpc
