// Every tolerance of the engine, and why it has its value. The kernels work in units of their own:
// powers of two, in which each state and g moves by about ten; see host/lower/units.hpp. "In
// scales" means as a multiple of `Ocp::scales`, the typical movement of each state or input.
#pragma once

namespace drmpc {

// Tolerances that are part of the guarantees. Changing one changes what a result means.

/// A state is safe when its worst-case CVaR is at most delta plus this, which allows for rounding.
/// The tolerance that is applied is also at most this in the user's units.
inline constexpr double kRiskTolerance = 1e-9;
/// How far a plan's state may be from where its dynamics lead, which includes the terminal
/// equality. `LeastDistanceQp::rounding` raises it to 1e-13 of the largest state, if that is more.
inline constexpr double kMotionTolerance = 1e-9;
/// A formula above this, in the user's units, is a collision. Plans that end on the limit of a
/// constraint stay under it.
inline constexpr double kFormulaCollision = 1e-6;
/// Allows for rounding when a distribution lies on the boundary of an ambiguity set.
inline constexpr double kMembershipTolerance = 1e-12;

/// How far a user's initial inputs may end from the target. The last state is then set to the
/// target.
inline constexpr double kArrivalTolerance = 1e-7;
/// A user's state or sample that is within this of the expected one counts as equal to it. The
/// tolerance is relative, and absolute for values under 1. It covers kArrivalTolerance and single
/// precision.
inline constexpr double kGivenRounding = 2e-7;
/// In scales: a measured state this near to the plan's gets the plan's input with no feedback.
inline constexpr double kUncorrectedDrift = 1e-13;
/// In scales: how far rounding errors may grow, as they do where inputs are at their limits, before
/// the state counts as off the plan.
inline constexpr double kLargestDrift = 1e-4;
/// In scales: a plant this far from its plan has run away, and no plan is sought from there.
inline constexpr double kRunaway = 1e6;
/// In scales: where a plant counts as having run away if the policy has no plan to compare it with.
/// Beyond this, the state's square and cube would soon overflow.
inline constexpr double kOverflowing = 1e50;

/// In steps: recorded times that differ by less are the same. It covers the rounding of seconds
/// since 1970.
inline constexpr double kSameTime = 1e-4;

// Savings that are not sought, as fractions of a trajectory's cost. Without a floor, every
// iteration would lengthen the tail by steps that matter to nothing.

/// About what the QP solver can resolve.
inline constexpr double kLinearSaving = 1e-10;
/// About what a local method can resolve: SQP, or a descent round an obstacle.
inline constexpr double kLocalSaving = 1e-7;
/// A refined trajectory that saves less would only crowd the safe set.
inline constexpr double kRefinedSaving = 1e-6;
/// A trajectory that has saved less than this is *familiar*: much the same motion as the stored one
/// that it began as.
inline constexpr double kFamiliarSaving = 0.01;
/// SQP stops at a plan whose cost is this near to the model's prediction, or to the last pass's
/// cost.
inline constexpr double kWellModelled = 2e-5;
/// A pass of refinement that changes the cost by less has stalled.
inline constexpr double kStalledPass = 1e-4;
/// In optimality tolerances: a plan that fails verification counts in `lost_plans` only if it would
/// have saved this much, and so would have shown in the results.
inline constexpr double kLostSavings = 1e5;
/// In optimality tolerances: the duality gap over the convex hull closes to about this.
inline constexpr double kHullGapSavings = 100;

// The active-set solver.

/// How far a row may pass its bound. It is under kMotionTolerance, so clamping it back is harmless.
inline constexpr double kBoundTolerance = 1e-10;
/// A bound that cannot be enforced, but is passed by less, is left for the verifier to judge.
inline constexpr double kBoundLeniency = 1e-6;
/// A normal is linearly dependent on the active ones if less than this fraction of its squared
/// length lies outside their span.
inline constexpr double kDependentNormal = 1e-12;
/// A multiplier that falls more slowly than this is constant, but for rounding.
inline constexpr double kLeastMultiplierRate = 1e-11;
/// A cut aims this far under delta. The margin is ten times kRiskTolerance.
inline constexpr double kCutMargin = 1e-8;

// Local models.

/// The price of moving an entry by its scale, as a fraction of the mean stage cost. It keeps the
/// model strictly convex, and is too light to hold a plan back.
inline constexpr double kLeastDamping = 1e-5;
/// Further damping, as a fraction of `Ocp::cost_scale` for each step. Without it, a cost with no
/// curvature has a model whose optimum is so far off that rounding loses the plans that lie on many
/// limits.
inline constexpr double kGradientDamping = 0.1;
/// The damping for minimum time, in steps. It also scales the proximal term on the weights of a
/// convex combination.
inline constexpr double kLightPrice = 1e-4;
/// In scales: a move that is too small to count, and the least span of a secant.
inline constexpr double kTinyMove = 1e-6;
/// A direction that the inputs move by less than this fraction of the easiest one is out of reach.
inline constexpr double kRankThreshold = 1e-10;
/// An entry of the last state is fixed by the entries before it if they leave less than this
/// fraction of its variance.
inline constexpr double kFixedState = 1e-14;
/// A row is fixed by the plan's two ends if they leave less than this fraction of its variance. It
/// is the square of a length that rounding alone would leave.
inline constexpr double kFixedRow = 1e-24;

// Between steps.

/// The search for a formula's peak on the segment ends when it can gain no more than this.
inline constexpr double kPeakTolerance = 1e-11;
/// A peak between the points that are tried may be missed if it rises less than this above them.
/// Interval bounds are loose, so a smaller value would take many more evaluations.
inline constexpr double kHiddenPeak = 0.02;
/// How much of the gap to a turning body may be missed between steps. It can be small because the
/// bounds on that gap are tight.
inline constexpr double kHiddenGap = 1e-5;
/// As a fraction of a step: far enough from a kink of the distance to be on one side of it.
inline constexpr double kBesideKink = 1e-6;

// Worst cases.

/// The relative rounding error of a few dozen additions, as in a mass or a gap between two bounds.
inline constexpr double kSumRounding = 1e-14;
/// The relative rounding error of a chain of pivots or path lengths, where a false gain would cause
/// cycling.
inline constexpr double kPivotRounding = 1e-12;
/// Mass given to a point that was never seen. It moves the result by no more than rounding does.
inline constexpr double kTraceMass = 1e-15;
/// The tolerance on the logarithm of a divergence. The error in the CVaR's bound is of second order
/// in this, and so no more than rounding.
inline constexpr double kRootTolerance = 1e-8;

/// Keeps a quotient or a logarithm finite, and is never large enough to matter.
inline constexpr double kTiny = 1e-30;

/// Agents are verified to keep this much more than their separation, and plan to keep twice that.
inline constexpr double kPassingMargin = 1e-6;

}  // namespace drmpc
