// Every tolerance of the engine, and why it has its value. The kernels work in units of their own,
// in which each state and g moves by about ten; see host/lower/units.hpp.
#pragma once

namespace drmpc {

// What is promised. Changing one of these changes what a result means.

/// A state is safe when its worst-case CVaR is at most delta plus this, which allows for rounding.
/// It is never more in the user's units either.
inline constexpr double kRiskTolerance = 1e-9;
/// How far a plan's state may be from where its dynamics lead. It covers the terminal equality.
inline constexpr double kMotionTolerance = 1e-9;
/// A formula above this, in the user's units, is a collision. Plans that end on the limit of a
/// constraint stay under it.
inline constexpr double kFormulaCollision = 1e-6;
/// A distribution on the edge of an ambiguity set is in it.
inline constexpr double kMembershipTolerance = 1e-12;

/// How far a user's inputs may leave the system from the target; the last state is then set to it.
inline constexpr double kArrivalTolerance = 1e-7;
/// Relative, or under 1 absolute: a user's state or sample within this is the expected one. It
/// covers that last step, and single precision.
inline constexpr double kGivenRounding = 2e-7;
/// In scales: a user's state that is nearer than this to the plan's gets its input uncorrected.
inline constexpr double kUncorrectedDrift = 1e-13;
/// In scales: how far rounding may grow, where inputs are at their limits, before it is off the
/// plan.
inline constexpr double kLargestDrift = 1e-4;
/// In scales: a plant this far from its plan has run away, and no plan is sought from there.
inline constexpr double kRunaway = 1e6;
/// In scales: with no plan, nothing says how far a state should go. This one has run away because
/// its square and cube would soon overflow.
inline constexpr double kOverflowing = 1e50;

// Savings that are not sought, as fractions of a trajectory's cost. Without a floor, every
// iteration would lengthen the tail by steps that matter to nothing.

/// About what the QP solver can resolve.
inline constexpr double kLinearSaving = 1e-10;
/// About what a local method can: SQP, or a descent round an obstacle.
inline constexpr double kLocalSaving = 1e-7;
/// A refined trajectory that saves less would only crowd the safe set.
inline constexpr double kRefinedSaving = 1e-6;
/// A trajectory that saves less is much the same motion as the one that it began as.
inline constexpr double kFamiliarSaving = 0.01;
/// The search for other homotopy classes may rest if, by the QP in hand, none could save this
/// fraction.
inline constexpr double kRestingGap = 3e-3;
/// SQP ends at a plan whose cost is this near to what its model, or the pass before, had said.
inline constexpr double kWellModelled = 2e-5;
/// A pass of refinement that changes the cost by less has stalled.
inline constexpr double kStalledPass = 1e-4;
/// In optimality tolerances: a plan that is lost counts only if it would have shown in the results.
inline constexpr double kLostSavings = 1e5;
/// In optimality tolerances: the duality gap over the convex hull closes to about this.
inline constexpr double kHullGapSavings = 100;

// The active-set solver.

/// How far a row may pass its bound. It is under kMotionTolerance, so clamping it back is harmless.
inline constexpr double kBoundTolerance = 1e-10;
/// A bound that cannot be enforced, but is passed by less, is left for the verifier to judge.
inline constexpr double kBoundLeniency = 1e-6;
/// A normal with a smaller fraction of its square outside the active ones' span depends on them.
inline constexpr double kDependentNormal = 1e-12;
/// A multiplier that falls more slowly than this is constant, but for rounding.
inline constexpr double kLeastMultiplierRate = 1e-11;
/// A cut aims this far under delta: ten times what rounding may take back.
inline constexpr double kCutMargin = 1e-8;

// Local models.

/// The price of moving an entry by its scale, as a fraction of the mean stage cost. It keeps the
/// model strictly convex, and is too light to hold a plan back.
inline constexpr double kLeastDamping = 1e-5;
/// More, as a fraction of `Ocp::cost_scale` for each step. A cost with no curvature would otherwise
/// have its model's optimum so far off that rounding there loses the plans that lie on many limits.
inline constexpr double kGradientDamping = 0.1;
/// The damping for minimum time, in steps. It is also the stiffness of a convex combination's
/// weights.
inline constexpr double kLightPrice = 1e-4;
/// In scales: a move that counts as none, and the least span of a secant.
inline constexpr double kTinyMove = 1e-6;
/// A direction that the inputs move by less than this fraction of the easiest one is out of reach.
inline constexpr double kRankThreshold = 1e-10;
/// A last state with a smaller fraction of its variance left is fixed by the ones before it.
inline constexpr double kFixedState = 1e-14;
/// A row with a smaller fraction of its variance left is fixed by the plan's two ends. It is the
/// square of a length that rounding alone leaves.
inline constexpr double kFixedRow = 1e-24;

// Between steps.

/// The search for a formula's peak on the segment ends when it can gain no more than this.
inline constexpr double kPeakTolerance = 1e-11;
/// A peak between the points that are tried may be missed if it is no higher than this above them.
/// Interval bounds are loose, so a smaller one would take many more.
inline constexpr double kHiddenPeak = 0.02;
/// How much of the gap to a turning body may be missed between steps. Its bounds are tight.
inline constexpr double kHiddenGap = 1e-5;
/// As a fraction of a step: far enough from a kink of the distance to be on one side of it.
inline constexpr double kBesideKink = 1e-6;

// Worst cases.

/// Relative rounding, over a few dozen sums: of a mass, or of a gap between two bounds.
inline constexpr double kSumRounding = 1e-14;
/// Relative rounding over a chain of pivots or path lengths, where a false gain would make a cycle.
inline constexpr double kPivotRounding = 1e-12;
/// Mass given to a point that was never seen. It moves the result by no more than rounding does.
inline constexpr double kTraceMass = 1e-15;
/// On the logarithm of a divergence. The bound's error is of second order, and so is rounding.
inline constexpr double kRootTolerance = 1e-8;

/// Keeps a quotient or a logarithm finite, and is never large enough to matter.
inline constexpr double kTiny = 1e-30;

/// Agents are verified to keep this much more than their separation, and plan to keep twice that.
inline constexpr double kPassingMargin = 1e-6;

}  // namespace drmpc
