// A confidence bound for a mean that stays valid when a run stops as soon as it likes the bound.
//
// Bet that the mean is below m. With a stake c from 0 to 1, each value x multiplies the
// wealth by 1 + c (m - x) / (top - m). If the mean is m or more, the game is at best fair, so the
// wealth ever reaches 1 / tail with probability at most `tail` (Ville's inequality). The bound is
// the least m for which it has. See Waudby-Smith and Ramdas (2024).
//
// The wealth is shared among fixed stakes, so it does not depend on the order of the values. Its
// logarithm is concave in each value, so a histogram that splits values can only raise the bound.
#pragma once

#include <span>

#include "host/analysis/bounds/bounded_mean.hpp"

namespace drmpc {

/// The true mean is above this, after any number of values, with probability at most `tail`. No
/// value may be over `top`.
double betting_bound_of_mean(std::span<const CountedValue> values, double top, double tail);

}  // namespace drmpc
