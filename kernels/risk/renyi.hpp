// Worst-case CVaR over the distributions mu whose Renyi divergence D(p || mu), of order 1 / a, is
// at most a budget. That covers KL (a = 1), chi-squared (a = 1/2) and Hellinger (a = 2); see
// Ben-Tal et al. (2013) for their duals.
//
// With depth_l = max g - g_l and y_l = 1 + min(depth_l, cut) / s, the worst distribution is mu_l ~
// p_l / y_l^a for some s > 0, where `cut` is the depth at which its tail holds `beta`. Its
// divergence is
//
//   D = a ln M + ln sum_l p_l / y_l^a,   where M is the power mean of y under p, of order 1 - a.
//
// D falls as s rises, so the search is for the one root of D = budget. By Hoelder's inequality,
// E_mu[y] is at least M exp(-budget) throughout the ball. So every trial gives an upper bound,
// whose error is of second order, and the least of those is the result.
#pragma once

#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

template <Team T>
class RenyiBall {
 public:
  DRMPC_KERNEL RenyiBall(const RiskQuery<T>& query, double power, double budget)
      : set_(query.set),
        power_(power),
        budget_(budget),
        depth_(query.scratch),
        mass_(query.scratch.from(set_.centre.size)),
        top_(query.range.high),
        span_(select(top_ > query.range.low, top_ - query.range.low, 0.0)) {
    assert(power == 1 || power == 2 || power == 0.5);
    const LaneArray<T> g = query.g;
    // The worst distribution may put mass on a largest value that was never seen. A trace of
    // empirical mass there lets the same formula cover that case, and changes the result only by
    // rounding.
    Real<T> trace = raised(kTraceMass, greater(power, 1.0));
    for (int l = 0; l < size(); ++l) {
      const Real<T> extra = select(g[l] == top_, trace, 0.0);
      trace = trace - extra;
      depth_.set(l, select(span_ > 0.0, (top_ - g[l]) / span_, 0.0));
      mass_.set(l, extra + set_.centre.mass[l]);
    }
  }

  DRMPC_STAGE Real<T> risk(T team, Interest interest) const { return search(team, interest).upper; }

  DRMPC_STAGE Real<T> weigh(T team, double floor, LaneArray<T> weights) const {
    const Found found = search(team, {floor, kInfinity});
    const Trial& distribution = found.distribution;
    const auto fraction = [&](int l) {
      return reweighted(distribution, l) / (distribution.total * set_.beta);
    };
    Real<T> left = 1.0;
    for (int l = 0; l < size(); ++l)
      left = select(depth_[l] < distribution.cut, left - fraction(l), left);
    for (int l = 0; l < size(); ++l) {
      const Real<T> tied = select(depth_[l] == distribution.cut, lesser(left, fraction(l)), 0.0);
      left = left - tied;
      weights.set(l, select(depth_[l] < distribution.cut, fraction(l), tied));
    }
    return found.upper;
  }

 private:
  /// The distribution for one value of s. Depths are in units of the span of g.
  struct Trial {
    Real<T> s;
    Real<T> cut;
    Real<T> total;   ///< The sum of `reweighted`.
    Real<T> excess;  ///< The logarithm of its divergence over the budget.
    Real<T> upper;
    Real<T> value;  ///< Its CVaR, a lower bound where `excess` is not positive.
  };

  struct Found {
    Trial distribution;  ///< The last that was tried.
    Real<T> upper;
  };

  template <class Value>
  DRMPC_KERNEL static Value raised(Value x, double power) {
    if (power == 1) return x;
    return power == 2 ? x * x : square_root(x);
  }

  DRMPC_KERNEL int size() const { return set_.centre.size; }
  DRMPC_KERNEL Real<T> reweighted(const Trial& distribution, int l) const {
    return mass_[l] * raised(distribution.s, power_) /
           raised(distribution.s + lesser(depth_[l], distribution.cut), power_);
  }

  /// As `value_at_risk`, but between two depths that occur the cut has a closed form.
  DRMPC_KERNEL Real<T> find_cut(T team, Real<T> s) const {
    Real<T> low = 0.0;
    Real<T> high = select(span_ > 0.0, 1.0, 0.0);
    while (team.any(low < high)) {
      const Real<T> middle = (low + high) * 0.5;
      const Real<T> pivot = select(middle < high, middle, low);
      Real<T> tail = 0.0;
      Real<T> rest = 0.0;
      Real<T> below = low;
      Real<T> above = high;
      for (int l = 0; l < size(); ++l) {
        const Mask<T> deeper = depth_[l] > pivot;
        tail = select(deeper, tail, tail + mass_[l] / raised(s + depth_[l], power_));
        rest = select(deeper, rest + mass_[l], rest);
        below = select(deeper, below, greater(depth_[l], below));
        above = select(deeper, lesser(depth_[l], above), above);
      }
      const Real<T> balance = raised(rest * set_.beta / (tail * (1 - set_.beta)), 1 / power_) - s;
      const Real<T> cut = greater(lesser(balance, above), below);
      const Mask<T> open = low < high;
      low = select(open && (cut > below), cut, low);
      high = select(open && (cut < above), cut, high);
    }
    return low;
  }

  DRMPC_STAGE Trial try_at(T team, Real<T> log_s) const {
    Trial distribution{};
    distribution.s = exponential(log_s);
    distribution.cut = find_cut(team, distribution.s);
    Real<T> mean_log = 0.0;
    Real<T> lift = 0.0;
    Real<T> sunk = 0.0;
    distribution.total = 0.0;
    for (int l = 0; l < size(); ++l) {
      const Real<T> depth = lesser(depth_[l], distribution.cut);
      if (power_ == 1 && set_.centre.mass[l] > 0)
        mean_log = mul_add(mass_[l], log_of_one_plus(depth / distribution.s), mean_log);
      distribution.total = distribution.total + reweighted(distribution, l);
      lift = mul_add(reweighted(distribution, l), distribution.cut - depth, lift);
      sunk = mul_add(reweighted(distribution, l), depth, sunk);
    }
    // For the other orders, sum p y^(1 - a) is the sum of y under the reweighted masses. A margin
    // is taken off, so that rounding cannot make the bound false.
    if (power_ != 1)
      mean_log =
          logarithm(distribution.total + sunk / distribution.s) / (1 - power_) - kSumRounding;
    const Real<T> divergence = mean_log * power_ + logarithm(distribution.total);
    distribution.excess = logarithm(greater(divergence, kTiny) / budget_);
    const Real<T> dual =
        distribution.cut - distribution.s * exponential_less_one(mean_log - budget_);
    distribution.upper = mul_add(span_, dual / set_.beta - distribution.cut, top_);
    distribution.value =
        mul_add(span_, lift / (distribution.total * set_.beta) - distribution.cut, top_);
    return distribution;
  }

  /// The secant method on log s, within a bracket. The logarithm of the divergence falls with a
  /// slope of 2 where s is large, and levels off where s is small.
  DRMPC_KERNEL Found search(T team, Interest interest) const {
    constexpr int kMaxPasses = 60;
    const double least = -70.0 / lesser(power_, 1.0);
    Real<T> low = least - 1;  // The root may lie below `least`, until that has been tried.
    Real<T> high = 20.0;
    Real<T> log_s = lesser(-0.5 * logarithm(budget_) - 2.5, 19.0);
    Real<T> last_excess = kNan;
    Real<T> last_step = kInfinity;
    Found found{{}, top_};
    Mask<T> open = top_ > interest.floor;
    for (int pass = 0; pass == 0 || (pass < kMaxPasses && team.any(open)); ++pass) {
      const Trial& distribution = found.distribution = try_at(team, log_s);
      found.upper = select(open, lesser(distribution.upper, found.upper), found.upper);
      const Mask<T> overspends = distribution.excess > 0.0;
      low = select(overspends, log_s, low);
      high = select(overspends, high, log_s);
      // If the budget is not spent even at the least s, the whole tail can sit on the largest
      // value.
      open = open && (magnitude(distribution.excess) > kRootTolerance) && (high > least) &&
             (high - low > kRootTolerance / 10) && (found.upper > interest.floor) &&
             (overspends || (distribution.value <= interest.ceiling));
      const Real<T> step =
          pass == 0 ? distribution.excess
                    : last_step * distribution.excess / (last_excess - distribution.excess);
      const Real<T> secant = log_s + step;
      const Mask<T> is_fit = (secant > greater(low, least)) && (secant < high) &&
                             !(magnitude(distribution.excess) > magnitude(last_excess) * 0.9);
      const Real<T> next = select(is_fit, secant, select(low < least, least, (low + high) * 0.5));
      last_step = select(open, next - log_s, last_step);
      last_excess = distribution.excess;
      log_s = select(open, next, log_s);
    }
    return found;
  }

  const AmbiguitySet& set_;
  double power_;
  double budget_;
  LaneArray<T> depth_;
  LaneArray<T> mass_;
  Real<T> top_;
  Real<T> span_;
};

}  // namespace drmpc
