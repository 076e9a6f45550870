#include "host/analysis/statistics.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace drmpc {
namespace {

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

TEST(Sample, ZerosAndOnesGetClopperPearson) {
  Sample sample;
  for (int i = 0; i < 20; ++i) sample.add(i < 5 ? 1 : 0);
  EXPECT_NEAR(sample.proportion().low, 0.0866, 5e-5);  // 5 of 20, from the tables
  EXPECT_NEAR(sample.proportion().high, 0.4910, 5e-5);
}

TEST(Sample, NoEventsGiveAnUpperBound) {
  Sample sample;
  for (int i = 0; i < 1000; ++i) sample.add(0);
  EXPECT_EQ(sample.proportion().low, 0);
  EXPECT_NEAR(sample.proportion().high, 1 - std::pow(0.025, 1e-3), 1e-12);
}

/// Of 1,000 studies, each of which returns its estimate, those whose interval holds `truth`.
template <class Study>
int times_covered(double truth, Study study) {
  int covered = 0;
  for (int i = 0; i < 1000; ++i) {
    const Estimate estimate = study();
    covered += estimate.low <= truth && truth <= estimate.high ? 1 : 0;
  }
  return covered;
}

// Each sequence has its own chance of an event, so its 20 iterations are correlated.
TEST(Sample, ProportionCoversTheTruthThoughIterationsAreCorrelated) {
  struct Population {
    double share_risky;
    double risky;
    double usual;
  };
  std::mt19937 random(1);
  for (const Population kind :
       {Population{0.5, 0.4, 0.1}, {0.02, 0.9, 0.01}, {0.1, 0.02, 0}, {0, 0, 0.5}}) {
    const double truth = kind.share_risky * kind.risky + (1 - kind.share_risky) * kind.usual;
    for (const int sequences : {5, 50, 400}) {
      const auto study = [&] {
        Sample sample;
        for (int s = 0; s < sequences; ++s) {
          const double chance =
              std::bernoulli_distribution(kind.share_risky)(random) ? kind.risky : kind.usual;
          sample.add(std::binomial_distribution<int>(20, chance)(random) / 20.0);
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
TEST(Ratio, CoversTheShareOfAllTrials) {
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

TEST(ShareDifference, CoversTheTruthThoughFewPairsDiffer) {
  std::mt19937 random(4);
  for (const std::pair<double, double>& chances :
       {std::pair{0.3, 0.2}, {0.02, 0.0}, {0.001, 0.01}, {0.5, 0.5}}) {
    const double rise = chances.first;
    const double fall = chances.second;
    for (const int sequences : {5, 50, 400}) {
      const auto study = [&] {
        ShareDifference difference;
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

}  // namespace
}  // namespace drmpc
