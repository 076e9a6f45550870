// One source of uncertainty, as the user wrote it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/scenario/binning.hpp"
#include "host/scenario/process.hpp"
#include "host/support/matrix.hpp"

namespace drmpc {

/// A controller needs no true distribution.
enum class Use : std::uint8_t { kStudy, kController };

/// The true distribution of a source, on support points or bins that it does not choose.
struct Truth {
  Vector probabilities{1};
  // The real distribution, if that is more than the support points.
  std::vector<Marginal> marginals;
  Log log;
  ProcessTable process;
  Log rows;                 ///< With `process.in_order`, the log as it was recorded.
  int first_iteration = 1;  ///< From which it holds.

  bool has_real_distribution() const { return !marginals.empty() || log; }
};

/// By default a deterministic problem: one support point, at 0.
struct Uncertainty : Truth {
  Matrix support{1, 1};  ///< A row for each point.
  std::vector<std::string> names{"w"};
  int initial_samples = 0;
  bool is_given = false;
  int obstacle = -1;  ///< The obstacle that it belongs to; -1 for [uncertainty].

  /// Like `support`: the corners of each point's bin. Empty if a point is its whole bin.
  Matrix bin_min;
  Matrix bin_max;

  std::shared_ptr<const Measurements> measurements;  ///< If the log has just been read.
  Vector training;             ///< The probabilities of the initial samples, if not the true ones.
  std::vector<Truth> changes;  ///< In the order of their iterations.

  /// This source, with the distribution that holds in an iteration.
  Uncertainty in_iteration(int iteration) const;
  /// Whether its samples are independent draws from one true distribution.
  bool is_plain() const { return !process.has_memory() && training.empty() && changes.empty(); }
  const Matrix& lowest() const { return bin_min.rows > 0 ? bin_min : support; }
  const Matrix& highest() const { return bin_max.rows > 0 ? bin_max : support; }
  /// The support point that a value of w counts for.
  std::optional<int> point_of(std::span<const double> w) const;
  /// The support point whose bin is nearest to `w`, and how far outside that bin `w` is.
  std::pair<int, double> nearest_point(std::span<const double> w) const;
  /// "uncertainty", or "obstacle[2].uncertainty".
  std::string key() const;
  std::string name_of(int component) const;
  /// Such as "wx = 0.1, wy = 0".
  std::string point_text(int index) const;
};

}  // namespace drmpc
