// A least-distance QP, by a dual active-set method (Goldfarb and Idnani, 1983):
//
//   min |z|^2   subject to   low <= r <= high,   and any cuts  c'r <= b,
//   where  r = r0 + D d + N z.
//
// d is a parameter. Constraints are added one at a time and the cost only rises, so a solve can
// stop at a cutoff with a valid lower bound, and its multipliers bound the cost for any other d.
//
// N and z never appear. The solver needs only G = N N', and works on *extended vectors*: the rows
// r, then how the optimal cost responds to d, then a multiplier for each active constraint. The
// active normals are kept as an orthonormal basis, each member as the extended vector that moving
// along it adds. Every step is then a combination of columns, with no triangular solve and no sum
// across lanes.
#pragma once

#include <cstdint>

#include "kernels/core/deadline.hpp"
#include "kernels/qp/sweeps.hpp"

namespace drmpc {

struct LeastDistanceQp {
  Known<int, Fact::kQpRows> rows;
  Known<int, Fact::kQpParameters> parameters;  ///< Entries of d.
  int freedom;                                 ///< Entries of z.
  Known<int, Fact::kQpSize> size;              ///< Of an extended vector, padding included.
  const double* low;  ///< Extended: the bounds of the rows, and infinite after them.
  const double* high;
  /// For each row, an extended vector that holds its column of G and then its row of D.
  Columns gram;
  /// Multiplies the absolute tolerances. It is 1 unless the rows are so large that rounding alone
  /// would exceed those.
  double rounding;
  const StageMaps* maps = nullptr;  ///< If not null, columns of `gram` are computed from these.
  Deadline* time_limit = nullptr;
};

enum class QpStatus : std::uint8_t {
  kSolved,
  kCutOff,   ///< Proved infeasible, or no cheaper than the cutoff.
  kStalled,  ///< Defeated by rounding, or out of time. The lower bound so far still holds.
};

struct QpIterate {
  /// An extended vector: the rows, then minus the gradient of `pull` in d, then minus the
  /// multipliers. The `active` columns of the basis follow it in memory.
  double* point;
  int active;
  double cost;  ///< |z|^2
  double pull;  ///< The multipliers times the violations at z = 0; `cost` unless cut off.
  /// The caller's label of the cuts that have been added: 0 for no cuts, and -1 if their labels
  /// differ.
  int cut_group = 0;

  /// Weak duality's bound on |z|^2 for a problem with the same normals and `pull + change`.
  template <class Value>
  DRMPC_KERNEL Value lower_bound(Value change) const {
    const Value total = greater(0.0, change + pull);
    return total * (total * (cost > 0 ? 1 / cost : 0));
  }
};

struct ActiveSetMemory {
  double* iterates;   ///< [slot][freedom + 1] extended vectors.
  double* direction;  ///< Extended. Runs of multipliers start unaligned, and may overhang.
  SparseSum sum;
};

inline ActiveSetMemory lay_out_active_set(const LeastDistanceQp& qp, int slots, int lanes,
                                          Workspace& memory) {
  return {memory.take(slots * (qp.freedom + 1), qp.size), memory.take(qp.size + lanes),
          lay_out_sparse_sum(qp.freedom + 1, memory)};
}

template <Team T>
struct ActiveSetSolver {
  const LeastDistanceQp& qp;
  const ActiveSetMemory& memory;
  T team{};

  /// An iterate with no constraints. The caller writes its `point`: r0 + D d, and then zeros.
  DRMPC_KERNEL QpIterate start(std::ptrdiff_t slot) const {
    return {memory.iterates + slot * (qp.freedom + 1) * qp.size, 0, 0, 0};
  }

  DRMPC_KERNEL QpIterate warm_start(QpIterate from, int slot) const {
    copy_padded(team, from.point, (from.active + 1) * qp.size, start(slot).point);
    from.point = start(slot).point;
    return from;
  }

  DRMPC_KERNEL bool has_stages() const {
    return kSupports<T, Feature::kNonlinear> && qp.maps != nullptr;
  }
  DRMPC_KERNEL decltype(auto) sweeps() const {
    return shared(team, [&] { return Sweeps<T>{*qp.maps, qp.rows, qp.size}; });
  }

  /// Removes an active constraint. A Householder reflection of the basis columns that involve it
  /// leaves it in only one column. The last column and the last multiplier then fill the gaps.
  DRMPC_KERNEL void drop_constraint(QpIterate& at, int leaving) const {
    assert(leaving >= 0 && leaving < at.active);
    const int size = qp.size;
    const int multipliers = qp.rows + qp.parameters;
    double* basis = at.point + size;
    const double* fraction = basis + multipliers + leaving;
    const int last = at.active - 1;
    double squared = 0;
    int pivot = last;
    for_few(at.active, [&](int j) {
      squared += fraction[j * size] * fraction[j * size];
      pivot = fraction[j * size] != 0 ? j : pivot;
    });
    const double length = fraction[pivot * size] < 0 ? -square_root(squared) : square_root(squared);
    const double scale = -1 / (squared + length * fraction[pivot * size]);
    const SparseSum& sum = memory.sum;
    const auto reflector = [&](int j) { return fraction[j * size] + (j == pivot ? length : 0); };
    const int count = sum(team, {basis, size}, last + 1, reflector, Zero<T>{}, memory.direction);
    for (int k = 0; k < count && sum.picked[k] != pivot; ++k)
      add_scaled(team, size, scale * sum.weights[k], memory.direction,
                 basis + sum.picked[k] * size);
    if (pivot != last) copy_padded(team, basis + last * size, size, basis + pivot * size);
    for_each(team, last + 1, [&](int vector) {
      double* multiplier = at.point + vector * size + multipliers;
      multiplier[leaving] = multiplier[last];
      multiplier[last] = 0;
    });
    at.active = last;
  }

  /// The index of the multiplier that reaches 0 first along the direction, and the step at which it
  /// does. The step is infinite if it is clearly more than `most`.
  DRMPC_KERNEL Minimum first_to_vanish(const QpIterate& at, double most) const {
    const double* rates = memory.direction + qp.rows + qp.parameters;
    const double* values = at.point + qp.rows + qp.parameters;
    Real<T> highest = -kInfinity;
    for (int i = 0; i < at.active; i += T::width) {
      const Real<T> after = mul_add(-most, team.load(rates + i), team.load(values + i));
      highest = select(lanes_below(team, i, at.active), greater(after, highest), highest);
    }
    if (!team.any(highest >= 0.0)) return {kInfinity, 0};
    return find_minimum(team, at.active, [&](int i) {
      const Real<T> rate = team.load(rates + i);
      return select(rate < -kLeastMultiplierRate, greater(team.load(values + i) / rate, 0.0),
                    kInfinity);
    });
  }

  /// Adds a constraint that the iterate violates by `violation`. `measure(v)` applies its normal to
  /// an extended vector, and `column(first)` gives a run of `gram` times that normal.
  template <class Measure, class Column>
  DRMPC_KERNEL QpStatus add_constraint(QpIterate& at, Measure measure, Column column,
                                       double squared_norm, double violation, double cutoff) const {
    assert(at.active <= qp.freedom && !(violation < 0));
    const int size = qp.size;
    const int multipliers = qp.rows + qp.parameters;
    const Columns basis{at.point + size, size};
    // A normal in the span of the active ones is given this much curvature, which only relaxes the
    // problem. The cost of an infeasible problem then exceeds any cutoff, and needs no special
    // case.
    const double least_curvature = kDependentNormal * squared_norm + kTiny * kTiny * kTiny;
    for (double multiplier = 0;;) {
      memory.sum(
          team, basis, at.active, [&](int j) { return -measure(basis[j]); }, column,
          memory.direction);
      const double own = at.active < qp.freedom ? measure(memory.direction) : 0;
      const double curvature = greater(own, least_curvature);
      const double full_step = violation / curvature;
      const Minimum first_zero = first_to_vanish(at, full_step);
      const double step = lesser(first_zero.value, full_step);
      const double cost = at.cost + step * curvature * (2 * multiplier + step);
      multiplier += step;
      violation = greater(violation - step * curvature, 0.0);
      const double pull = cost + multiplier * (violation - kBoundTolerance * qp.rounding);
      const bool is_cut_off = !(2 * pull - cost < cutoff);
      // A dependent constraint cannot join the basis, so its full step would corrupt the
      // multipliers.
      if (!is_cut_off && !(step < full_step) && !(own > least_curvature)) return QpStatus::kStalled;
      at.cost = cost;
      at.pull = pull;
      if (is_cut_off || step < full_step) {
        add_scaled(team, size, -step, memory.direction, at.point);
        if (is_cut_off) return QpStatus::kCutOff;
        drop_constraint(at, first_zero.index);
        continue;
      }

      const double scale = 1 / square_root(curvature);
      double* point = at.point;
      double* added = point + (at.active + 1) * size;
      for_vector(team, size, [&, direction = memory.direction](int i) {
        const Real<T> rate = team.load(direction + i);
        team.store(point + i, mul_add(-step, rate, team.load(point + i)));
        team.store(added + i, rate * scale);
      });
      once(team, [&] {
        added[multipliers + at.active] = scale;
        at.point[multipliers + at.active] = -multiplier;
      });
      ++at.active;
      at.pull = at.cost;
      return QpStatus::kSolved;
    }
  }

  /// Enforces the bounds on an iterate that the team shares, the most violated first. A bound that
  /// cannot be enforced is accepted as rounding if it is violated by no more than `leniency`.
  DRMPC_STAGE QpStatus solve(QpIterate& at, double cutoff, double leniency = kBoundLeniency) const {
    QpIterate own = at;
    const QpStatus status = enforce_bounds(own, cutoff, leniency);
    assign(team, at, own);
    return status;
  }

  DRMPC_KERNEL QpStatus enforce_bounds(QpIterate& at, double cutoff, double leniency) const {
    assert(qp.size % T::width == 0 && qp.rows + qp.parameters + qp.freedom <= qp.size);
    for (int pass = 0; pass < 10 * qp.rows + 10; ++pass) {
      const Minimum tightest = find_minimum(team, qp.rows, [&](int i) {
        const Real<T> value = team.load(at.point + i);
        return lesser(team.load(qp.high + i) - value, value - team.load(qp.low + i));
      });
      if (tightest.value >= -kBoundTolerance * qp.rounding) return QpStatus::kSolved;
      if (has_expired<T>(qp.time_limit)) break;
      const int row = tightest.index;
      const double sign = at.point[row] > qp.high[row] ? 1 : -1;
      const double* column = has_stages() ? sweeps().gram(row) : qp.gram[row];
      const QpStatus status = add_constraint(
          at, [&](const double* vector) { return sign * vector[row]; },
          [&](int i) { return team.load(column + i) * sign; }, magnitude(column[row]),
          -tightest.value, cutoff);
      if (status == QpStatus::kStalled && -tightest.value <= leniency * qp.rounding)
        return QpStatus::kSolved;
      if (status != QpStatus::kSolved) return status;
    }
    return QpStatus::kStalled;
  }
};

}  // namespace drmpc
