#include "host/results/statistics.hpp"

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
      int covered = 0;
      for (int study = 0; study < 1000; ++study) {
        Sample sample;
        for (int s = 0; s < sequences; ++s) {
          const double chance =
              std::bernoulli_distribution(kind.share_risky)(random) ? kind.risky : kind.usual;
          sample.add(std::binomial_distribution<int>(20, chance)(random) / 20.0);
        }
        const Estimate estimate = sample.proportion();
        covered += estimate.low <= truth && truth <= estimate.high ? 1 : 0;
      }
      EXPECT_GE(covered, 935) << truth << " from " << sequences << " sequences";
    }
  }
}

}  // namespace
}  // namespace drmpc
