// Confidence intervals from independent values, one for each sequence.
#pragma once

#include <cstdint>
#include <vector>

namespace drmpc {

/// The probability that the truth lies beyond one end of a 95 % interval.
inline constexpr double kTail = 0.025;

struct Coverage {
  double tail = kTail;
  bool allows_stopping = false;  ///< Whether it must hold if the values chose when to stop.
};

/// The bounds are NaN when the data cannot give any.
struct Estimate {
  double mean;
  double low;
  double high;
};

/// Values of any size, such as costs.
class Sample {
 public:
  void add(double value) {
    // Many figures are the same in every sequence, and need no division.
    if (value == mean_ && squares_ == 0 && count_ > 0) {
      ++count_;
      sum_ += value;
    } else {
      add_other(value);
    }
  }

  std::int64_t count() const { return count_; }
  double average() const { return mean_; }
  /// The sum of the squared departures from the average.
  double squares() const { return squares_; }

  /// Student's interval for the mean. It is approximate: no interval holds for every distribution
  /// of unbounded values. It is as if there were `growth` times as many values.
  Estimate mean(double tail = kTail, double growth = 1) const;

 private:
  void add_other(double value);

  std::int64_t count_ = 0;
  double sum_ = 0;
  double mean_ = 0;
  double squares_ = 0;
  bool is_whole_ = true;  ///< Whether every value is a whole number.
};

/// A histogram of weighted values from -1 to 1, in fixed memory. Each value's weight is split
/// between the two nearest points of a grid, so that the mean is kept. That adds a little variance,
/// and so widens an interval slightly.
class Histogram {
 public:
  void add(double value, double weight = 1) {
    if (value == 0 || value == 1) {
      (value == 0 ? zeros_ : ones_) += weight;
    } else {
      add_to_grid(value, weight);
    }
  }
  /// The interval around `mean` that holds for every distribution from `bottom` to 1. A weight of
  /// `unit` counts as one value.
  Estimate interval(double mean, double bottom, double unit = 1, Coverage coverage = {}) const;

 private:
  void add_to_grid(double value, double weight);

  // Most values are 0 or 1, and need no grid.
  double zeros_ = 0;
  double ones_ = 0;
  std::vector<double> grid_;
};

/// Values from 0 to 1, such as a probability, or the fraction of a sequence's iterations that
/// collide. NaN stands for a figure that the study does not have.
class Proportion {
 public:
  void add(double value);

  std::int64_t count() const { return sample_.count(); }
  double average() const { return sample_.average(); }
  double squares() const { return sample_.squares(); }
  Estimate proportion() const { return with_tail(kTail); }
  Estimate with_tail(double tail) const { return values_.interval(average(), 0, 1, {tail}); }

 private:
  Sample sample_;
  Histogram values_;
};

/// The fraction of all trials that are events, where sequences differ in their number of trials.
class Ratio {
 public:
  void add(double events, double trials);

  double average() const { return events_ / trials_; }
  /// The interval allows for unseen sequences with as many trials as the longest that was seen.
  Estimate proportion() const { return values_.interval(average(), 0, most_trials_); }

 private:
  double events_ = 0;
  double trials_ = 0;
  double most_trials_ = 0;
  Histogram values_;
};

/// The fewest sequences that give an upper bound of at most `fraction` if none has the event.
double sequences_to_bound(double fraction);

}  // namespace drmpc
