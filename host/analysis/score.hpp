// The figures of one sequence, and their sums over many.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "host/analysis/figures.hpp"
#include "host/analysis/statistics.hpp"
#include "host/results/header.hpp"

namespace drmpc {

/// The most by which a plant broke a limit, and which limit that was.
struct Violation {
  double excess = 0;
  Limit limit = Limit::kNone;
  int index = 0;

  void raise_to(const Violation& other) {
    if (other.excess > excess) *this = other;
  }
};

/// The figures with a heading that this study has.
std::vector<Figure> headed_figures(const StudyHeader& study);

class Score {
 public:
  /// Scores the iterations in `sequence`, which may be just one.
  Score(std::span<const Outcome> sequence, double delta);

  double operator[](Figure figure) const { return values_[figure.index]; }
  bool was_set_up() const { return (*this)["not_set_up"] == 0; }

  Violation worst_violation;

 private:
  std::array<double, kFigureCount> values_{};
};

/// One figure's values, one from each sequence.
class Statistic {
 public:
  [[gnu::always_inline]] void add(FigureKind kind, double value) {
    if (kind == FigureKind::kLargest) {
      largest_ = greater(value, largest_);
    } else if (kind == FigureKind::kTotal) {
      total_ += static_cast<std::int64_t>(value);
    } else {
      sample_.add(value);
      if (kind == FigureKind::kProbability) values_.add(value);
    }
  }

  /// For a figure that is a mean or a probability.
  const Sample& sample() const { return sample_; }
  double average() const { return sample_.average(); }
  double squares() const { return sample_.squares(); }
  /// The mean with its interval. A probability's values are known to be at least `bottom`.
  Estimate estimate(FigureKind kind, double bottom, double tail = kTail) const {
    return kind == FigureKind::kProbability ? values_.interval(average(), bottom, 1, {tail})
                                            : sample_.mean(tail);
  }

  double largest() const { return largest_; }
  std::int64_t total() const { return total_; }

 private:
  Sample sample_;
  Histogram values_;
  double largest_ = -kInfinity;
  std::int64_t total_ = 0;
};

/// Scores, summed up over sequences.
class Tally {
 public:
  void add(const Score& score);

  const Statistic& operator[](Figure figure) const { return figures_[figure.index]; }
  Estimate estimate(Figure figure) const { return (*this)[figure].estimate(figure.row().kind, 0); }
  std::int64_t sequences() const { return (*this)["collision_rate"].sample().count(); }
  /// The fraction of iterations in which the true CVaR kept to its limit.
  Estimate reliability() const;
  bool is_constrained() const { return (*this)["peak_true_risk"].largest() > -kInfinity; }

  Violation worst_violation;
  Ratio proven;  ///< The fraction of all plans that were proven optimal.

 private:
  std::array<Statistic, kFigureCount> figures_;
};

/// The differences between two cases on the same disturbances, sequence by sequence.
class PairedTally {
 public:
  void add(const Score& score, const Score& baseline);

  /// For a figure that is a mean or a probability.
  Estimate estimate(Figure figure) const {
    return figures_[figure.index].estimate(figure.row().kind, -1);
  }
  std::int64_t pairs() const { return figures_[Figure("collision_rate").index].sample().count(); }
  Estimate reliability() const;

 private:
  std::array<Statistic, kFigureCount> figures_;
};

}  // namespace drmpc
