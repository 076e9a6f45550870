#include "kernels/core/random.hpp"

#include <gtest/gtest.h>

#include <set>

namespace drmpc {
namespace {

// Philox4x32-10 turns a zero key and counter into 6627e8d5 e169c58d ... (Salmon et al., 2011).
TEST(Stream, IsPhilox) {
  const Stream stream{0, 0, 0, Purpose::kObservation};
  EXPECT_EQ(stream.uniform(0), static_cast<double>(0x6627e8d5e169c58dULL >> 11U) * 0x1p-53);
}

TEST(Stream, EveryPartOfItsAddressMatters) {
  const std::set<double> draws{Stream{0, 0, 0, Purpose::kObservation}.uniform(0),
                               Stream{1, 0, 0, Purpose::kObservation}.uniform(0),
                               Stream{1ULL << 32U, 0, 0, Purpose::kObservation}.uniform(0),
                               Stream{0, 1, 0, Purpose::kObservation}.uniform(0),
                               Stream{0, 0, 1, Purpose::kObservation}.uniform(0),
                               Stream{0, 0, 0, Purpose::kSearch}.uniform(0),
                               Stream{0, 0, 0, Purpose::kObservation}.uniform(1),
                               Stream{0, 0, 0, Purpose::kObservation}.uniform(0, 1)};
  EXPECT_EQ(draws.size(), 8);
}

TEST(InvertCumulative, NeverDrawsAPointWithNoMass) {
  const double cumulative[] = {0, 0.25, 0.25, 1, 1};
  EXPECT_EQ(invert_cumulative(cumulative, 5, 0), 1);
  EXPECT_EQ(invert_cumulative(cumulative, 5, 0.25), 3);
  EXPECT_EQ(invert_cumulative(cumulative, 5, 1 - 0x1p-53), 3);
}

}  // namespace
}  // namespace drmpc
