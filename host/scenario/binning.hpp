// From measurements, or a continuous distribution, to a distribution on a few points.
#pragma once

#include <string>
#include <vector>

#include "host/support/log.hpp"
#include "kernels/core/marginal.hpp"

namespace drmpc {

struct BinnedDistribution {
  Matrix support;  ///< In rising order of the bins, the last component varying fastest.
  Vector probabilities;
  Matrix bin_min;  ///< Like `support`: the corners of each point's bin.
  Matrix bin_max;
  double largest_move = 0;  ///< The furthest that a sample is from the point that stands for it.
  Log log;
};

/// Where a distribution came from, for the user to confirm.
struct Measurements {
  std::string file;  ///< Empty if they were given as a list.
  std::vector<std::string> columns;
  int count = 0;
  int gaps = 0;  ///< Rows that were skipped.
  int first_line = 0;
  int last_line = 0;
  BinnedDistribution distribution;
  /// A description of any outlier, unless the user has vouched for every value.
  std::string outlier;
  Matrix in_order = {};  ///< The rows as they were recorded, if they are to be read so.
};

/// Cuts the range of each column into `bins` equal parts, or gives each value its own if there are
/// no more values than that. Each cell of the grid that holds samples becomes a support point at
/// their mean. The order of the samples makes no difference.
BinnedDistribution bin_samples(Matrix samples, const std::vector<int>& bins);

/// Cuts the range of each component into equal bins, with a support point at the centre of each.
BinnedDistribution bin_marginals(const std::vector<Marginal>& marginals,
                                 const std::vector<int>& bins);

}  // namespace drmpc
