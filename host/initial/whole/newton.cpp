#include "host/initial/whole/newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/core/portability.hpp"

namespace drmpc {

bool Band::factor(double damping) {
  for (int i = 0; i < entries_.rows; ++i) {
    const int first = std::max(i - entries_.columns + 1, 0);
    double* own = &(*this)(i, first);
    own[i - first] += damping;
    for (int j = first; j <= i; ++j) {
      const double* other = &(*this)(j, first);
      const double rest = own[j - first] - std::inner_product(own, own + (j - first), other, 0.0);
      if (j == i && !(rest > 0)) return false;
      own[j - first] = j == i ? std::sqrt(rest) : rest / other[j - first];
    }
  }
  return true;
}

Vector Band::solve(Vector right) {
  for (int i = 0; i < entries_.rows; ++i) {
    for (int j = std::max(i - entries_.columns + 1, 0); j < i; ++j)
      right[i] -= (*this)(i, j) * right[j];
    right[i] /= (*this)(i, i);
  }
  for (int i = entries_.rows - 1; i >= 0; --i) {
    right[i] /= (*this)(i, i);
    for (int j = std::max(i - entries_.columns + 1, 0); j < i; ++j)
      right[j] -= (*this)(i, j) * right[i];
  }
  return right;
}

namespace {

/// A constraint's term in the inner problem, with its first two derivatives in the constraint.
struct Penalty {
  double value;
  double multiplier;
  double curvature;
};

class MultiplierMethod {
 public:
  MultiplierMethod(BandedProgram& program, Vector guess, const std::function<bool()>& may_go_on)
      : program_(program), may_go_on_(may_go_on), z_(std::move(guess)) {}

  Solution run(const SolverSettings& settings) {
    constexpr double kFeasible = 2e-13;
    constexpr double kLeastSoftness = 1e-10;
    const double least_barrier = (settings.wants_optimum ? 1e-7 : 1e-4) / program_.stages();
    barrier_ = std::max(barrier_ * std::pow(1e-2, settings.strictness), least_barrier);
    softness_ *= std::pow(0.15, settings.strictness);
    double before = kInfinity;
    bool has_converged = false;
    cost_ = program_.evaluate(z_, values_);
    for (int round = 0, setbacks = 0; round < kMostRounds && may_go_on_(); ++round) {
      has_converged = minimise(std::max(1e-2 * barrier_ * program_.stages(), 1e-13));
      if (has_converged && barrier_ <= least_barrier && violation() < 1e-8) project();
      const double now = violation();
      if (!(now < kInfinity) || (now <= kFeasible && barrier_ <= least_barrier)) break;
      // A violation that stays while the penalty grows shows a point that is locally infeasible.
      setbacks = now > 0.7 * before && now > kFeasible ? setbacks + 1 : 0;
      if (setbacks == 6) break;
      for (std::size_t i = 0; i < values_.size(); ++i)
        estimates_[i] = penalty(i, values_[i]).multiplier;
      if (now > 0.1 * before && now > kFeasible)
        softness_ = std::max(softness_ / 5, kLeastSoftness);
      barrier_ = std::max(barrier_ / 4, least_barrier);
      before = now;
    }
    return {z_, violation(), has_converged && barrier_ <= least_barrier};
  }

 private:
  static constexpr int kMostRounds = 50;
  static constexpr int kMostSteps = 100;

  double violation() const { return violation(values_); }
  double violation(const Vector& values) const {
    double worst = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double own = rows_[i].is_equality ? std::abs(values[i]) : values[i];
      worst = std::isnan(own) ? kInfinity : std::max(worst, own);
    }
    return worst;
  }

  /// With the multiplier's estimate l and the softness d, an equality adds l c + c^2 / (2 d). An
  /// inequality adds the least, over s > 0, of that for c + s, minus barrier * log(s).
  Penalty penalty(std::size_t i, double value) const {
    const double shifted = value + softness_ * estimates_[i];
    if (rows_[i].is_equality)
      return {value * (estimates_[i] + value / (2 * softness_)), shifted / softness_,
              1 / softness_};
    const double root = std::sqrt(shifted * shifted + 4 * softness_ * barrier_);
    const double multiplier =
        shifted > 0 ? (shifted + root) / (2 * softness_) : 2 * barrier_ / (root - shifted);
    return {softness_ * (multiplier * multiplier - estimates_[i] * estimates_[i]) / 2 +
                barrier_ * std::log(multiplier),
            multiplier, multiplier / root};
  }

  double merit(double cost, const Vector& values) const {
    for (std::size_t i = 0; i < values.size(); ++i) cost += penalty(i, values[i]).value;
    return cost;
  }

  const double* gradient_of(std::size_t i) const { return &derivatives_.rows[rows_[i].gradient]; }

  void add_gradient(std::size_t i, double weight, Vector& sum) const {
    for (int k = 0; k < rows_[i].count; ++k) sum[rows_[i].first + k] += weight * gradient_of(i)[k];
  }

  double change_of(std::size_t i, const Vector& step) const {
    return std::inner_product(gradient_of(i), gradient_of(i) + rows_[i].count,
                              &step[rows_[i].first], 0.0);
  }

  /// Returns the inner problem's gradient, and leaves its damped Hessian's factor in `hessian_`; or
  /// returns nothing, if a derivative is not finite.
  Vector linearise() {
    Band hessian(static_cast<int>(z_.size()), program_.band_width());
    program_.differentiate(z_, multipliers_, derivatives_, hessian);
    Vector gradient = derivatives_.cost;
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const Penalty own = penalty(i, values_[i]);
      add_gradient(i, own.multiplier, gradient);
      const double* normal = gradient_of(i);
      for (int a = 0; a < rows_[i].count; ++a) {
        const double weight = own.curvature * normal[a];
        double* entries = &hessian(rows_[i].first + a, rows_[i].first);
        for (int b = 0; weight != 0 && b <= a; ++b) entries[b] += weight * normal[b];
      }
    }
    for (hessian_ = hessian; !hessian_.factor(damping_); hessian_ = hessian) {
      if (damping_ > 1e20) return {};
      damping_ *= 5;
    }
    return gradient;
  }

  /// The step that undoes what the constraints' curvature adds along `step`.
  Vector correction_of(const Vector& step) {
    constexpr double kProbe = 0.1;
    Vector probe = z_;
    for (std::size_t k = 0; k < probe.size(); ++k) probe[k] += kProbe * step[k];
    Vector values;
    program_.evaluate(probe, values);
    Vector pull(z_.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double bend =
          (values[i] - values_[i] - kProbe * change_of(i, step)) / (kProbe * kProbe);
      if (rows_[i].is_equality && std::abs(bend) < kInfinity)
        add_gradient(i, -bend / softness_, pull);
    }
    return hessian_.solve(pull);
  }

  /// Returns the fraction of the step that was taken, or 0.
  double search_along(const Vector& step, double slope) {
    const Vector correction = correction_of(step);
    const double before = merit(cost_, values_);
    Vector z(z_.size());
    Vector values;
    for (int halvings = 0; halvings < 24; ++halvings) {
      const double part = std::ldexp(1, -halvings);
      for (std::size_t k = 0; k < z.size(); ++k)
        z[k] = z_[k] + part * (step[k] + part * correction[k]);
      const double cost = program_.evaluate(z, values);
      if (!(merit(cost, values) <= before + 1e-4 * part * slope + 1e-14 * (1 + std::abs(before))))
        continue;
      // The linear model's multipliers are far steadier than those at the new point.
      for (std::size_t i = 0; i < values.size(); ++i)
        multipliers_[i] = std::lerp(multipliers_[i],
                                    penalty(i, values_[i] + change_of(i, step)).multiplier, part);
      std::tie(z_, values_, cost_) = std::tie(z, values, cost);
      return part;
    }
    return 0;
  }

  /// Removes the last of the violation, which the merit function is too coarse to see.
  void project() {
    for (int pass = 0; pass < 10; ++pass) {
      Vector pull(z_.size());
      for (std::size_t i = 0; i < values_.size(); ++i) {
        if (rows_[i].is_equality || values_[i] > 0) add_gradient(i, -values_[i] / softness_, pull);
      }
      Vector z = hessian_.solve(pull);
      std::ranges::transform(z, z_, z.begin(), std::plus());
      Vector values;
      const double cost = program_.evaluate(z, values);
      if (!(violation(values) < violation())) return;
      std::tie(z_, values_, cost_) = std::tie(z, values, cost);
    }
  }

  /// Returns whether Newton's model promises less than `tolerance` in the end.
  bool minimise(double tolerance) {
    for (int steps = 0, failures = 0; steps < kMostSteps && failures < 3 && may_go_on_(); ++steps) {
      const Vector gradient = linearise();
      if (gradient.empty()) return false;
      Vector step = hessian_.solve(gradient);
      for (double& entry : step) entry = -entry;
      const double slope = std::inner_product(step.begin(), step.end(), gradient.begin(), 0.0);
      const double part = search_along(step, slope);
      damping_ = std::max(damping_ * (part == 1 ? 0.2 : 2), 1e-9 / program_.stages());
      if (-slope < tolerance) return true;
      failures = part == 0 ? failures + 1 : 0;
    }
    return false;
  }

  BandedProgram& program_;
  const std::function<bool()>& may_go_on_;
  std::span<const ConstraintRow> rows_ = program_.rows();
  Vector z_;
  Vector values_;
  double cost_ = 0;
  Vector estimates_ = Vector(rows_.size());    ///< The multipliers of the last round.
  Vector multipliers_ = Vector(rows_.size());  ///< Those for the Hessian.
  // The cost and the violations add up over the stages, so these begin smaller for more stages.
  double softness_ = 0.3 / program_.stages();
  double barrier_ = 0.01 / program_.stages();
  double damping_ = 1.0 / program_.stages();
  Derivatives derivatives_;
  Band hessian_{0, 1};
};

}  // namespace

Solution solve(BandedProgram& program, Vector guess, const SolverSettings& settings,
               const std::function<bool()>& may_go_on) {
  return MultiplierMethod(program, std::move(guess), may_go_on).run(settings);
}

}  // namespace drmpc
