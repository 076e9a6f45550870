// A solver for the nonlinear program of a whole trajectory, in time linear in its length:
//
//   min f(z)   subject to   c_i(z) = 0, or c_i(z) <= 0.
//
// It is the method of multipliers, with a logarithmic barrier on each inequality's slack. The slack
// has a closed form, so each inner problem is smooth, unconstrained, and defined at infeasible
// points too. Damped Newton steps solve it, along an arc that follows the constraints' curvature.
//
// IPOPT would do this job, but its results depend on the machine's linear algebra, and every
// machine must find the same initial trajectory.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/support/matrix.hpp"

namespace drmpc {

/// The lower band of a symmetric matrix.
class Band {
 public:
  Band(int size, int width) : entries_(size, width) {}

  /// `column` is at most `row`, and within the band.
  double& operator()(int row, int column) {
    return entries_[row][entries_.columns - 1 + column - row];
  }
  /// Becomes the Cholesky factor of itself plus `damping` times the identity. Returns false if that
  /// is not positive definite.
  bool factor(double damping);
  /// For a factor.
  Vector solve(Vector right);

 private:
  Matrix entries_;
};

/// Each constraint reads a run of consecutive variables.
struct ConstraintRow {
  int first;
  int count;
  std::size_t gradient;  ///< Its place in `Derivatives::rows`.
  bool is_equality;
};

struct Derivatives {
  Vector cost;
  Vector rows;
};

/// Its variables, its constraints and its cost must be scaled to change by about 1.
class BandedProgram {
 public:
  BandedProgram() = default;
  BandedProgram(const BandedProgram&) = delete;
  BandedProgram& operator=(const BandedProgram&) = delete;
  virtual ~BandedProgram() = default;

  virtual int stages() const = 0;
  virtual int band_width() const = 0;
  virtual std::span<const ConstraintRow> rows() const = 0;
  /// Returns the cost, and sets each constraint's value.
  virtual double evaluate(const Vector& z, Vector& values) = 0;
  /// Also adds the Hessian of the Lagrangian for these `multipliers` to `hessian`.
  virtual void differentiate(const Vector& z, const Vector& multipliers, Derivatives& derivatives,
                             Band& hessian) = 0;
};

struct SolverSettings {
  bool wants_optimum;  ///< Otherwise any feasible point will do.
  /// From 0 to 2. A higher value begins with a lower barrier and stiffer constraints. That is
  /// slower, but keeps more of the guess, so it may lead to another optimum.
  int strictness = 0;
};

struct Solution {
  Vector z;
  double violation;
  bool has_converged;  ///< Whether the last inner problem was solved.
};

/// `may_go_on` is asked before each Newton step.
Solution solve(BandedProgram& program, Vector guess, const SolverSettings& settings,
               const std::function<bool()>& may_go_on);

}  // namespace drmpc
