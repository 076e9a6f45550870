// 95 % confidence intervals from independent values, one for each sequence.
#pragma once

#include <cstdint>

namespace drmpc {

/// The bounds are NaN when the data cannot give any.
struct Estimate {
  double mean;
  double low;
  double high;
};

class Sample {
 public:
  void add(double value);

  std::int64_t count() const { return count_; }
  double average() const { return mean_; }
  /// The sum of the squared departures from the average.
  double squares() const { return squares_; }

  /// Student's interval for the mean.
  Estimate mean() const;

  /// For values from 0 to 1, such as the share of a sequence's iterations that collide: Clopper and
  /// Pearson's interval, for the number of trials that would give the variance seen (Korn and
  /// Graubard, 1998). That is never taken as fewer than the sequences, which is the case of values
  /// that are all 0 or 1, and is also what a sample with no variance gets.
  Estimate proportion() const;

 private:
  std::int64_t count_ = 0;
  double sum_ = 0;
  double mean_ = 0;
  double squares_ = 0;
  bool is_whole_ = true;  ///< Whether every value is a whole number.
};

/// The share that events have of trials, where sequences differ in their number of trials.
class Ratio {
 public:
  void add(double events, double trials);
  /// As `Sample::proportion`, with the variance of the linearised ratio.
  Estimate proportion() const;

 private:
  Sample events_;
  Sample trials_;
  double products_ = 0;  ///< Of the two departures from their averages.
};

/// Differences between paired values from 0 to 1.
class ShareDifference {
 public:
  void add(double difference);
  /// The rises and the falls each get a proportion's interval, and the two are combined with their
  /// correlation (Zou and Donner's MOVER). So pairs that never differ still give bounds.
  Estimate mean() const;

 private:
  Sample rises_;
  Sample falls_;
};

/// The fewest sequences in which no event gives an upper bound of at most `share`.
double sequences_to_bound(double share);

}  // namespace drmpc
