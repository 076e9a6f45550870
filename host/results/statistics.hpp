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

  /// Student's interval for the mean.
  Estimate mean() const;

  /// For values from 0 to 1, such as the share of a sequence's iterations that collide: Clopper and
  /// Pearson's interval, for the number of trials that would give the variance seen (Korn and
  /// Graubard, 1998). That is never taken as fewer than the sequences, which is the case of values
  /// that are all 0 or 1, and is also what a sample with no variance gets.
  Estimate proportion() const;

 private:
  std::int64_t count_ = 0;
  double mean_ = 0;
  double squares_ = 0;  ///< Of the departures from the mean.
};

}  // namespace drmpc
