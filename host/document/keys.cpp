#include "host/document/keys.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace drmpc {

std::span<const KeyEntry> all_keys() {
  using enum Kind;
  static constexpr KeyEntry kKeys[]{
      {"", "title", kText, "", "A title for the summary and the report."},
      {"", "system", kTable, "",
       "The dynamics, the limits, and how the task ends. Give the dynamics in one of three forms: "
       "`A` and `B`, `next`, or `rate` with `dt`. The task ends at a `target`, in a `goal`, or "
       "after a `duration`."},
      {"", "cost", kTable, "",
       "The cost that the controller minimises. The terms add up, in any mix. A weight is a "
       "number, a diagonal or a symmetric matrix, and must be positive semidefinite. A step's cost "
       "must be 0 at rest at a target, and may be negative only with `system.duration`."},
      {"", "uncertainty", kTable, "",
       "The true distribution of the disturbance `w`. Give it "
       "as points (`support`), as a continuous `distribution`, or as a log of measured `samples`. "
       "Without this table, `w` is always 0."},
      {"", "robot", kTables, "",
       "A body that must not touch an obstacle. Several robots are planned together as one system, "
       "and avoid each other only if `risk.separation` is set."},
      {"", "obstacle", kTables, "", "A convex obstacle, which `w` may move."},
      {"", "risk", kTable, "",
       "The risk constraint. By default, at every step, the CVaR of `g` must be at most `delta` "
       "for the worst distribution in the ambiguity set. `g` is the largest of your formulas and "
       "of `clearance - measure` over all pairs of robot and obstacle. A collision is a robot "
       "touching an obstacle, or a formula above 1e-6."},
      {"", "plant", kTable, "",
       "How the simulated system differs from the controller's model. `start`, `noise`, "
       "`sensor_noise` and `parameters` each give a name a number or a distribution. That is a "
       "continuous one, or `support` and `probabilities`, or a log as `samples` and `columns`. It "
       "may have `redraw`, `transition`, `correlation` or `in_order`, as in `[uncertainty]`. "
       "Different columns of one file are drawn from the same row. A normal or Laplace "
       "distribution is drawn from a table of 2,048 equal cells."},
      {"", "agent", kTables, "",
       "One member of a fleet, which plans for itself. It may also have any key of `[system]`, "
       "which replaces that key for this agent. Agents may differ in their dynamics, but not in "
       "`dt`."},
      {"", "fleet", kTable, "", "What the agents of a fleet observe and share."},
      {"", "controller", kTable, "",
       "The controller that is studied. A key of another type of controller is an error, unless "
       "`[sweep]` or `[[case]]` sets the type; it is then ignored."},
      {"", "metric", kFormulas, "",
       "Figures of your own, such as `energy = { sum = \"u^2\" }`. Each has a name of letters, "
       "digits and `_`, one reduction (`min`, `max`, `sum`, `mean`, `last` or `count`) and a "
       "formula. `count` takes a comparison, or a list of comparisons that must all hold. The "
       "formula is evaluated at every step, and may read the real states, the applied inputs, `t`, "
       "`dt`, the parameters and `gap`. If it reads an input, the last state is left out. `gap` is "
       "the least signed distance from a robot to an obstacle, at the steps alone; step 0 draws a "
       "`w` for this purpose. A name of your own hides `gap`. A metric is NaN if any of its values "
       "is, or if the state diverged. A fleet's value is the least of its agents' values for "
       "`min`, the greatest for `max`, their total for `sum` and `count`, and their average for "
       "`mean` and `last`."},
      {"", "requirement", kTables, "",
       "What `drmpc verify` gives a verdict on. Its formulas read the metrics, the parameters, the "
       "study's variables over iterations, and the summary's fractions of iterations, such as "
       "`not_arrived`."},
      {"", "mpc", kTable, "",
       "The settings of the learning controller. Every other controller reads `tolerance` and "
       "`max_steps`, MPC and MPPI read `horizon` too, and they ignore the rest."},
      {"", "planner", kTable, "",
       "How hard the planner searches when the risk constraint blocks a plan. Every plan is "
       "verified at any effort, but the cost and the collision probability can depend on it."},
      {"", "study", kTable, "", "The size of the study, and what it writes."},
      {"", "case", kTables, "",
       "A named row of a comparison. Each is combined with every case of `[sweep]`, which varies "
       "faster. `--set case=NAME` keeps only that case."},
      {"", "sweep", kData, "",
       "A list of values for each key to vary, such as `\"risk.radius\" = [0, 0.1]`. The study has "
       "one case for each combination, and the last key varies fastest. All cases must have the "
       "same states, inputs, cost terms, metric names, number of support points and `[study]` "
       "table."},
      {"", "parameters", kNumbers, "",
       "Named numbers. Any number in the scenario may be a formula of parameters, in quotes, and "
       "so may another parameter."},
      {"", "vary", kDistributions, "",
       "A [distribution](#distributions) for each named parameter, such as `load = { type = "
       "\"uniform\", min = 0, max = 5 }`, or a `choice`. Each sequence draws its own value, which "
       "both the controller and the world use. The draws are independent. `[study]`, `risk.delta` "
       "and the number of support points cannot depend on them. A `Controller` uses the values in "
       "`[parameters]`."},
      {"vary", "choice", kNumbers, "", "In place of a distribution, the values that it can take."},
      {"vary", "probabilities", kNumbers, "all equal", "The probability of each `choice`."},
      {"vary", "formulas", kData, "",
       "drmpc writes this table into the copy of the scenario that a study file keeps. It holds "
       "the formulas that the copy's numbers came from, and replaces those numbers when the copy "
       "is read."},
      {"", "units", kData, "",
       "The unit of each named state, input, parameter or metric, or of `w`, `dt` or `cost`, as "
       "in `speed = \"m/s\"`. The report shows them. Nothing is converted."},
      {"", "define", kFormulas, "",
       "Named formulas, which other formulas may use. They may be in any order."},
      {"", "table", kNamedTables, "",
       "Lookup tables. Any formula may call `[table.NAME]` as `NAME(...)`. Beyond its ends, a "
       "table keeps its end values."},
      {"table", "x", kNumbers, "this or `file` is required", "The arguments, in rising order."},
      {"table", "y", kNumbers, "", "The value at each `x`."},
      {"table", "interpolation", kText, "`\"linear\"`",
       "With `previous`, each value holds until the next `x`.", "linear previous"},
      {"table", "file", kData, "", "A CSV file, in place of `x` and `y`. It may have no gaps."},
      {"table", "columns", kData, "the file's two columns",
       "The columns of `x` and `y`, as headings or as positions from 0."},
      {"table", "decimal", kText, "detected", "As in `[uncertainty]`.", ". ,"},
      {"table", "skip_rows", kNumber, "detected", "As in `[uncertainty]`."},
      {"system", "states", kNames, "required", "The names of the states."},
      {"system", "inputs", kNames, "required", "The names of the inputs."},
      {"system", "continuous", kFlag, "`false`",
       "Whether `A` and `B` give the rate `A x + B u`, with the input held over `dt`. The step is "
       "then exact."},
      {"system", "start", kNumbers, "required", "The state at which every iteration begins."},
      {"system", "target", kNumbers, "",
       "The state in which the task ends, at rest. As a table it may leave states out, and drmpc "
       "then finds an equilibrium that fits. With `goal` or `duration`, it is only the centre of "
       "`cost.Q`, and is 0 by default."},
      {"system", "target_input", kNumbers, "0, or else found",
       "The input that holds the system at its target. It must be within the limits. The task's "
       "last change of input is to this value, and takes no step."},
      {"system", "goal", kFormulas, "",
       "Comparisons in the states and `t`. The task ends at the first step that meets them all, "
       "and the system need not stay there."},
      {"system", "duration", kNumber, "",
       "The task takes exactly this many steps. If it also has a `goal`, it must end in that "
       "goal."},
      {"system", "deadline", kNumber, "none",
       "The most steps that a task with a `target` or a `goal` may take."},
      {"system", "state_min", kNumbers, "none",
       "Lower limits on the states. An entry may be `-inf`."},
      {"system", "state_max", kNumbers, "none",
       "Upper limits on the states. An entry may be `inf`."},
      {"system", "input_min", kNumbers, "none", "Lower limits on the inputs."},
      {"system", "input_max", kNumbers, "none", "Upper limits on the inputs."},
      {"system", "constraints", kFormulas, "none",
       "Comparisons in the states, the inputs and `t` that must hold at every step, or at some "
       "steps: `\"x <= 2 when 10 <= t <= 20\"`. They do not depend on `w`. They must also hold at "
       "the target after arrival, which is checked for 1,000 steps or for `mpc.max_steps`."},
      {"system", "input_change_max", kNumbers, "none",
       "A limit on each input's change in one step, `abs(u(t) - u(t - 1))`. A plan must then also "
       "end on a stored input, so give it a horizon that is one step longer."},
      {"system", "input_start", kNumbers, "`target_input`",
       "The input before the first step, `u(-1)`."},
      {"system", "angles", kNames, "none",
       "The states that are angles in radians, and so are the same after a whole turn. This "
       "applies to the target, to `cost.Q` and to the safe set. Trajectories stay continuous, so "
       "they may end whole turns away from `target`. An angle in `goal`, or in a constraint that "
       "begins after the start, is also met on any turn. A constraint that holds from the start is "
       "taken as a joint's range, and does not wrap."},
      {"system", "A", kNumbers, "",
       "The matrix A of the dynamics `x+ = A x + B u`, as a list of rows."},
      {"system", "B", kNumbers, "",
       "The matrix B of the dynamics `x+ = A x + B u`, as a list of rows."},
      {"system", "next", kFormulas, "",
       "Discrete dynamics: a table with a formula for each state's next value."},
      {"system", "rate", kFormulas, "",
       "Continuous dynamics: a table with a formula for each state's rate of change. They are "
       "integrated by RK4, with the input and `t` constant over a step."},
      {"system", "dt", kNumber, "required with `rate`",
       "The length of one step, in the time unit of `rate`."},
      {"system", "substeps", kNumber, "1",
       "The number of RK4 steps in each `dt`. A warning says when more are needed."},
      {"cost", "Q", kNumbers, "0", "Each step costs `(x - target)' Q (x - target)`."},
      {"cost", "R", kNumbers, "0", "Each step costs `(u - target_input)' R (u - target_input)`."},
      {"cost", "R_change", kNumbers, "0", "The weight on the input's change, `u(t) - u(t - 1)`."},
      {"cost", "time", kNumber, "0",
       "A cost for each step. With a target, only steps at which some state is over 1e-6 from it "
       "are charged."},
      {"cost", "stage", kFormulas, "none",
       "A formula for the cost of each step, or a table of named formulas that add up."},
      {"cost", "final", kFormulas, "none",
       "A formula for the cost of the last state. It needs a `system.goal` or a "
       "`system.duration`."},
      {"cost", "type", kText, "none", "A short way to write `time = 1`.", "minimum-time"},
      {"uncertainty", "support", kNumbers, "",
       "The values that `w` can take, as numbers or as vectors of one length."},
      {"uncertainty", "probabilities", kNumbers, "",
       "The true probability of each support point. They must sum to 1, within 1e-6."},
      {"uncertainty", "distribution", kTables, "",
       "With `support`, a discrete distribution over its points in order, in place of "
       "`probabilities`. Without `support`, a continuous distribution of `w`. One table serves "
       "every component, or a list has one table for each. The components are independent."},
      {"uncertainty", "names", kNames, "`[\"w\"]`",
       "A name for each component of `w`, for use in formulas."},
      {"uncertainty", "initial_samples", kNumber, "0",
       "The number of samples that the controller is given before its first iteration. With none, "
       "that iteration guards against every support point."},
      {"uncertainty", "samples", kData, "",
       "A log of measurements of `w`: the path of a CSV file, a list of rows or a NumPy array. A "
       "path is relative to the scenario's folder, also when `--set` gives it. The simulator draws "
       "rows of the log at random."},
      {"uncertainty", "columns", kData, "those headed by `names`, or else all that hold numbers",
       "The log's column for each component of `w`, as a heading or as a position from 0."},
      {"uncertainty", "bins", kNumbers, "10",
       "The number of equal bins for each component of a continuous distribution or a log. Each "
       "bin is one support point of the controller: the bin's centre, or the mean of the log's "
       "rows in it. Empty bins of a log are left out. A column with no more distinct values than "
       "bins keeps its exact values."},
      {"uncertainty", "decimal", kText, "detected",
       "The log's decimal mark, for a file that could be read either way.", ". ,"},
      {"uncertainty", "missing", kData, "none",
       "The numbers or words that stand for \"not measured\" in the log, such as `[-999, "
       "\"ERR\"]`. An empty list says that every number is a real measurement."},
      {"uncertainty", "skip_rows", kNumber, "detected",
       "The number of lines to skip at the top of the log, for when they cannot be told from data. "
       "A header among them is still read. 0 says that the first row is data."},
      {"uncertainty", "bin_min", kNumbers, "the support point",
       "With `support`, the lower corner of each point's bin. `risk.within_bins` guards these "
       "bins, and a Controller sorts its samples into them."},
      {"uncertainty", "bin_max", kNumbers, "the support point",
       "With `support`, the upper corner of each point's bin."},
      {"uncertainty", "redraw", kText, R"(`"step"`; in `plant.parameters`, `"sequence"`)",
       "How often a new value is drawn. A value that is held counts as one sample.",
       "step iteration sequence"},
      {"uncertainty", "transition", kNumbers, "none",
       "With `support`, makes `w` a Markov chain. Row `i` has the probabilities of the next step's "
       "point, after point `i`. The first step, and the initial samples, are drawn from "
       "`probabilities`."},
      {"uncertainty", "correlation", kNumber, "0",
       "With a continuous distribution, the correlation from one step to the next. It is that of a "
       "stationary Gaussian AR(1) series, whose quantiles are mapped to the distribution. Each "
       "component has a series of its own."},
      {"uncertainty", "in_order", kFlag, "`false`",
       "With a log, each iteration reads consecutive rows. Its first row is drawn among those that "
       "leave enough for `system.duration`, or else for `mpc.max_steps`. A step beyond the log's "
       "end repeats the last row."},
      {"uncertainty", "rows", kData, "",
       "drmpc writes the rows of a log that is read in order here, in a study's copy of the "
       "scenario."},
      {"uncertainty", "training", kTable, "the true distribution",
       "Where the initial samples come from. They are counted on the source's own support points "
       "or bins, and a value outside the bins counts for the nearest."},
      {"uncertainty", "change", kTables, "none",
       "A new true distribution, from some iteration on. It has the keys of `training` too. It "
       "must lie on the source's own support points or bins, and it keeps the source's memory."},
      {"training", "probabilities", kNumbers, "", "The probability of each support point."},
      {"training", "distribution", kTables, "", "A discrete or a continuous distribution."},
      {"training", "samples", kData, "", "A log, as a file or as a list of rows."},
      {"training", "columns", kData, "those of the source", "As in `[uncertainty]`."},
      {"training", "decimal", kText, "detected", "As in `[uncertainty]`.", ". ,"},
      {"training", "missing", kData, "none", "As in `[uncertainty]`."},
      {"training", "skip_rows", kNumber, "detected", "As in `[uncertainty]`."},
      {"change", "iteration", kNumber, "required",
       "The first iteration that has this distribution."},
      {"change", "transition", kNumbers, "required for a Markov chain", "The chain's new matrix."},
      {"distribution", "type", kText, "required",
       "The family. `uniform`, `normal` and `laplace` are continuous. `uniform`, `binomial` and "
       "`beta-binomial` apply to a `support`.",
       "uniform binomial beta-binomial normal laplace"},
      {"distribution", "p", kNumber, "", "The success probability of a binomial distribution."},
      {"distribution", "a", kNumber, "",
       "The first shape parameter of a beta-binomial distribution."},
      {"distribution", "b", kNumber, "",
       "The second shape parameter of a beta-binomial distribution."},
      {"distribution", "mean", kNumber, "0",
       "The centre of a normal or Laplace distribution, before it is truncated."},
      {"distribution", "sd", kNumber, "",
       "The standard deviation of a normal distribution, before it is truncated."},
      {"distribution", "scale", kNumber, "", "The scale of a Laplace distribution."},
      {"distribution", "min", kNumber, "required if continuous",
       "The lower end, at which a continuous distribution is truncated."},
      {"distribution", "max", kNumber, "required if continuous",
       "The upper end, at which a continuous distribution is truncated."},
      {"robot", "position", kNames, "required",
       "The names of its 2 or 3 position states. Every robot must have the same number."},
      {"robot", "shape", kText, "`\"ball\"`",
       "Its shape. A box or a polygon is 2-D, and is given in the robot's own frame.",
       "ball box polygon"},
      {"robot", "radius", kNumber, "0", "The radius of a ball."},
      {"robot", "size", kNumbers, "", "The length and the width of a box."},
      {"robot", "center", kNumbers, "0", "The centre of a box."},
      {"robot", "vertices", kNumbers, "", "The corners of a convex polygon, in order."},
      {"robot", "heading", kText, "none",
       "The state, in radians, that turns the robot's frame anticlockwise."},
      {"obstacle", "shape", kText, "required", "Its shape. A polygon is 2-D.", "box ball polygon"},
      {"obstacle", "center", kNumbers, "",
       "The centre of a box or a ball, when `w` is 0. Its entries may be formulas of `t`; the "
       "obstacle then goes straight from one step's place to the next."},
      {"obstacle", "size", kNumbers, "", "The full length of each side of a box."},
      {"obstacle", "radius", kNumber, "", "The radius of a ball."},
      {"obstacle", "vertices", kNumbers, "", "The corners of a convex polygon, in order."},
      {"obstacle", "shift", kNumbers, "0",
       "The obstacle is displaced by `shift` times `w`. The matrix has a row for each axis and a "
       "column for each component of `w`; for a scalar `w` it is a vector."},
      {"obstacle", "velocity", kNumbers, "0",
       "The distance that the obstacle moves along each axis at every step."},
      {"obstacle", "motion", kText, "`\"shift\"`",
       "With `random-walk`, each step's `shift` times `w` is added to where the obstacle was, and "
       "the controller sees where it is.",
       "shift random-walk"},
      {"obstacle", "tracks", kTable, "none",
       "Recorded tracks, each of which is an obstacle of this shape. A track is present from its "
       "first row to its last, and goes straight from row to row. Each iteration starts at a "
       "recorded time that is drawn among those that leave room for `system.duration`, or else "
       "`mpc.max_steps`."},
      {"tracks", "file", kData, "required",
       "The tracks that are replayed: a CSV file or a list, with rows of a time, a track's number "
       "and a position. A Controller needs only this or `training`."},
      {"tracks", "step", kNumber, "required", "The recorded time that one step takes."},
      {"tracks", "training", kData, "`file`",
       "The tracks from which the controller's first prediction errors come."},
      {"tracks", "initial_samples", kNumber, "0",
       "The number of those errors that it is given for each look-ahead. With none, it guards "
       "against the largest error of the training."},
      {"tracks", "columns", kData,
       "by headings such as `time`, `id`, `x` and `y`; or else all that hold numbers, in order",
       "The columns of the time, the track's number and each axis, in both files."},
      {"tracks", "decimal", kText, "detected", "As in `[uncertainty]`.", ". ,"},
      {"tracks", "missing", kData, "none", "As in `[uncertainty]`."},
      {"tracks", "skip_rows", kNumber, "detected", "As in `[uncertainty]`."},
      {"obstacle", "uncertainty", kTable, "none",
       "An independent source of uncertainty for this obstacle alone, with the keys of "
       "`[uncertainty]`. `shift` then multiplies this source's `w`. Each source has its own "
       "samples, ambiguity set and risk constraint, so the CVaR of all sources together may exceed "
       "`delta`. The collision figures count them all."},
      {"risk", "constraint", kText, "`\"cvar\"`",
       "What a planning controller keeps at each step, given its `N` samples. `cvar`: the "
       "worst-case CVaR of `g` is at most `delta`. `chance`: the worst-case probability that `g > "
       "delta` is at most `beta`. `nominal`: `g <= delta` at the mean of the samples. `scenario`: "
       "`g <= delta` at every sample. `conformal`: the `ceil((N + 1)(1 - beta))`-th smallest `g` "
       "over the samples is at most `delta`. With no samples, or too few for that rank, it guards "
       "against every support point. A sample counts as its bin's support point. The last three "
       "ignore the ambiguity set, and need no radius.",
       "cvar chance nominal scenario conformal"},
      {"risk", "window", kNumber, "all", "Only so many of each source's latest samples count."},
      {"risk", "update", kFlag, "`true`",
       "If it is false, the controller keeps its initial samples, and ignores all later ones."},
      {"risk", "beta", kNumber, "required if the constraint reads it, and otherwise 0.05",
       "The fraction of outcomes that CVaR averages, in (0, 1]: 0.05 averages the worst 5 %, which "
       "some texts call CVaR at level 0.95. For a chance or conformal constraint, it is the "
       "allowed probability of a violation at each step. Every controller's true CVaR is judged at "
       "this `beta`. A robust ambiguity set needs none, and it is then 1."},
      {"risk", "delta", kNumber, "0", "The limit on the CVaR of `g`."},
      {"risk", "ambiguity", kText, "`\"tv\"`",
       "The kind of ambiguity set, with `p` the empirical distribution and `q` a member. `tv`: "
       "half of `sum abs(p - q)` is at most the radius. `wasserstein`: the Euclidean 1-Wasserstein "
       "distance is. `kl`: `KL(p, q)` is. `chi-squared`: `sum (p - q)^2 / q` is. `hellinger`: `sum "
       "(sqrt(p) - sqrt(q))^2` is. `moment`: with each component of `w` scaled to `z` in [-1/2, "
       "1/2], the means of `z` and `4 z^2` are within the radius of those under `p`. `empirical`: "
       "the set is `p` alone. `robust`: it has every distribution on the support."},
      {"risk", "radius", kNumber, "this or `confidence` is required",
       "The radius of the ambiguity set. It is in the units of `w` for `wasserstein`, in nats for "
       "`kl`, and a pure number otherwise. `empirical` and `robust` need none."},
      {"risk", "clearance", kNumber, "0", "The distance to keep from obstacles."},
      {"risk", "measure", kText, "`\"distance\"`",
       "How the distance from a robot to an obstacle is measured. `distance` is 0 inside the "
       "obstacle, so `delta` must be at least 1e-7 below `clearance`. `signed-distance` is "
       "negative inside. `penetration` is negative inside and 0 outside, so `delta` must be at "
       "least `clearance`. For a feedback controller with no clearance, the default is "
       "`signed-distance`.",
       "distance signed-distance penetration"},
      {"risk", "confidence", kNumber, "",
       "In place of `radius`, the probability that the ambiguity set contains the true "
       "distribution. The radius then shrinks as samples arrive. The probability holds for all "
       "sources together, but for each iteration separately. `--set` of either key replaces the "
       "other."},
      {"risk", "g", kFormulas, "none",
       "A formula, or a list of formulas, in the states, the components of `w` and `t`. A value "
       "above 1e-6 is a collision. The planner does best if the formula is not flat where it is "
       "positive."},
      {"risk", "between_steps", kFlag, "`false`",
       "Makes the constraint cover the straight segment between two steps, and not only the steps. "
       "The peak of `g` on a segment is exact for discs and balls, and for linear or plainly "
       "concave formulas. For a robot that turns it is within 1 % of the gap. For other formulas "
       "it is searched for, and a narrow peak of under about 0.2 % of the range of `g` can be "
       "missed."},
      {"risk", "within_bins", kFlag, "`false`",
       "Makes the controller use the largest value of `g` in each bin, and not its value at the "
       "support point. With `between_steps`, a robust set and `delta` below `clearance`, no value "
       "of a continuous distribution or a log can then hit an obstacle."},
      {"risk", "separation", kNumber, "none, or 0 in a fleet",
       "The least gap between any two robots. It does not depend on `w`, and is not part of the "
       "CVaR. It holds between steps only with `between_steps`. A box or a polygon counts as the "
       "disc in which it can turn."},
      {"plant", "start", kDistributions, "none",
       "The initial value of each named state, drawn for each iteration. Stored trajectories all "
       "begin at `system.start`, so put that at the edge of this distribution that is furthest "
       "from the target. In a fleet, every agent draws from the same distribution, so do not name "
       "a position."},
      {"plant", "noise", kDistributions, "none",
       "The noise that is added to each named state after every step."},
      {"plant", "sensor_noise", kDistributions, "none",
       "The noise that is added to each named state when the controller measures it. Nothing "
       "filters it. A target is reached when both the real and the measured state are there. A "
       "goal is reached when the measured state is."},
      {"plant", "parameters", kDistributions, "none",
       "The real value of each named parameter. It is drawn once for each sequence, unless it has "
       "`redraw` or a memory; only the dynamics and the metrics can then read it. The real "
       "dynamics, robots, obstacles and `risk.g` use the drawn value, and so do the metrics and "
       "the other keys of `[plant]`. The controller, the cost, the start, the target, the limits, "
       "the constraints, the numbers of `[risk]` and the distribution of `w` keep the value in "
       "`[parameters]`. So do a tube and the shapes that the report draws."},
      {"plant", "next", kFormulas, "the model's",
       "The real next value of each named state. A name that is no state of the model is a further "
       "state, which the controller does not see and the metrics do. It starts at `plant.start` or "
       "0, and may have `plant.noise`."},
      {"plant", "rate", kFormulas, "the model's",
       "Like `next`, but the rates of change. It needs `system.rate`, and is integrated with it."},
      {"plant", "delay", kNumber, "0",
       "An input acts this many steps late, and until then `system.input_start` acts. The study's "
       "`inputs`, the cost and the limits have what the controller asked for; the metrics have "
       "what acted."},
      {"plant", "formulas", kData, "",
       "drmpc writes this table into the copy of the scenario that a study file keeps. It holds "
       "the formulas that read a drawn parameter. If you edit that copy, put them back in their "
       "own tables before you remove it, or they will no longer follow the draw."},
      {"controller", "type", kText, "`\"learning\"`",
       "The learning MPC, a feedback law of your own, plain MPC with a terminal cost, or MPPI. "
       "`python` is the function that is given to `drmpc.run` as its `policy`.",
       "learning feedback mpc mppi python"},
      {"controller", "terminal_cost", kFormulas,
       "the LQR's cost-to-go, or else a formula that `drmpc check` prints",
       "For MPC and MPPI, the cost of a plan's last state. It may read the states, `t` and the "
       "parameters. At the end of a `system.duration`, `cost.final` takes its place."},
      {"controller", "offset_free", kFlag, "`false`",
       "MPC estimates a constant disturbance on each state from its prediction errors, and cancels "
       "it. The estimate begins at 0 in each iteration."},
      {"controller", "rollouts", kNumber, "256",
       "The number of input sequences that MPPI samples for each plan."},
      {"controller", "noise", kNumbers, "it adapts at each step",
       "The standard deviation of the noise that MPPI adds to each input."},
      {"controller", "temperature", kNumber, "the best of eight, for each plan",
       "MPPI's lambda: a rollout has the weight `exp(-cost / temperature)`. If it is left out, "
       "each plan spends its rollouts in up to eight passes, and the first plan of an iteration "
       "takes eight times as many."},
      {"controller", "penalty", kNumber, "about 100 times the cost of the task",
       "What MPPI charges for each step that breaks a limit or the risk constraint. It is "
       "multiplied by 1 plus the excess, as a fraction of the typical size of what is limited."},
      {"controller", "inputs", kFormulas, "required for feedback",
       "A formula for each input. It may read the measured states, `t`, `dt`, the parameters and "
       "the controller's own states. The result is clipped to the limits on the input and on its "
       "change."},
      {"controller", "start", kNumbers, "none",
       "The feedback controller's own states, such as an integrator or a filter, with their values "
       "at the start of each iteration."},
      {"controller", "next", kFormulas, "none",
       "A formula for the next value of each of the controller's own states. It reads the same "
       "measurement as `inputs`, and may read the clipped inputs too."},
      {"requirement", "name", kText, "required",
       "The name of the requirement in tables and reports."},
      {"requirement", "holds", kText, "this or `mean` is required",
       "A comparison that must hold in an iteration, such as `\"tilt <= pi / 4\"`. It does not "
       "hold where it is NaN."},
      {"requirement", "probability", kNumber, "required with `holds`",
       "How often the comparison must hold, at least."},
      {"requirement", "mean", kText, "",
       "A limit on a figure's mean, such as `\"swept_collision_probability <= 1e-4\"`."},
      {"requirement", "confidence", kNumber, "0.95", "The one-sided confidence of the verdict."},
      {"requirement", "iterations", kNumbers, "all",
       "The first and the last iteration that count."},
      {"case", "name", kText, "required",
       "The name of the case in tables and figures, and in the variable `case_name`."},
      {"case", "set", kData, "none",
       "The keys that the case changes, as in `{ \"controller.type\" = \"mpc\" }`. They apply "
       "after `--set`. What all the cases of a sweep must share, these must too."},
      {"agent", "name", kText, "required",
       "A name of letters, digits, `_` and `-`. It picks the agent in `--set` and in a sweep, as "
       "in `agent.east.initial_samples=0`. It also prefixes the agent's states and inputs in the "
       "results."},
      {"agent", "initial_samples", kNumber, "that of each source",
       "The number of samples of each source that this agent has before the first iteration. They "
       "are independent of the other agents' samples."},
      {"agent", "via", kNumbers, "none", "This agent's `mpc.via`."},
      {"agent", "initial_inputs", kData, "none",
       "This agent's `mpc.initial_inputs`, as rows and not as a file. drmpc may delay or bend them "
       "to avoid the other agents."},
      {"fleet", "sensing_range", kNumber, "unlimited",
       "An agent observes `w` only within this distance of an obstacle that `w` moves. The "
       "distance is measured with `w` at 0, so the samples are not biased."},
      {"fleet", "share_samples", kFlag, "`false`",
       "The agents pool their samples after each iteration. A `w` that several agents saw counts "
       "once."},
      {"mpc", "horizon", kNumber, "required", "The number of steps in a plan."},
      {"mpc", "tolerance", kNumber,
       "0.01, or 1 % of the distance from the start if that distance is under 0.1",
       "Planning, observing and scoring stop within this Euclidean distance of the target. It does "
       "not apply to a goal or a duration."},
      {"mpc", "max_steps", kNumber,
       "100, or four times the initial trajectory if that is more; 1,000 for any other controller",
       "After this many steps, the controller follows its last plan to the end. With a plant or "
       "any other controller, the iteration ends and counts as not arrived. A trajectory's "
       "capacity is this (or its default, if that is more) plus the initial trajectory plus four "
       "horizons, and a plan that would exceed it is rejected."},
      {"mpc", "initial_inputs", kData, "found by a search",
       "The inputs of the initial trajectory: a row for each step, or the path of a CSV file. A "
       "file's columns are found by the inputs' names, or else taken in order, and it may have no "
       "gaps. The trajectory must keep the limits, and have `g <= delta` at every support point. "
       "If it misses the end by under a quarter of each state's travel, it is repaired, with a "
       "warning."},
      {"mpc", "initial_states", kNumbers, "none",
       "A rough guess of the initial trajectory, with a row of states for each step. It need not "
       "obey the dynamics or the limits, and is stretched in time if need be. With "
       "`initial_inputs`, those are then only a guess too."},
      {"mpc", "via", kNumbers, "none",
       "Rough waypoints, whose route the initial trajectory follows. Each is a table by "
       "name, a list of all the states, or a list of the robots' positions."},
      {"mpc", "terminal", kText, "`\"sampled\"`",
       "Whether a plan must end on a stored state, or may end on any convex combination of stored "
       "states. `convex` is safe only in a convex problem. It needs `A`, `B`, a plain target, a "
       "positive definite `Q` and `R`, and a `g` that is constant in time and linear in the states "
       "(or a `max` or `abs` of such formulas). It does not allow obstacles, `separation` or "
       "`between_steps`.",
       "sampled convex"},
      {"mpc", "refine", kFlag, "`false`",
       "After each iteration, the whole of the cheapest stored trajectory is optimised again, and "
       "the result is stored if it is verified and cheaper. It takes up to 120 steps, or 1,500 "
       "states and inputs, at a time. A longer initial trajectory is first optimised whole, from "
       "several guesses."},
      {"mpc", "readmit", kFlag, "`false`",
       "A trajectory that was dropped from the safe set returns whenever the samples show it to be "
       "safe again."},
      {"mpc", "tube", kFlag, "`false`",
       "Tube MPC: the limits and the risk constraint are tightened, so that no value of "
       "`plant.noise` or `plant.sensor_noise` can break them. It needs linear, time-invariant "
       "dynamics."},
      {"planner", "candidates", kNumber, "16",
       "The most terminal states for which one plan searches round an obstacle. With nonlinear "
       "dynamics or costs, it is also the most candidates that SQP refines."},
      {"planner", "samples", kNumber, "16",
       "The number of random rays that look for safe points near each blocked stage."},
      {"planner", "seeds", kNumber, "4",
       "The most sides of an obstacle that are tried at a blocked stage."},
      {"planner", "polishes", kNumber, "8",
       "The most passes of the local descent that improves a safe plan."},
      {"planner", "gap", kNumber, "none",
       "Each plan is proven to cost at most this fraction more than the global optimum. It needs a "
       "linear-quadratic task and robots that are discs. A formula for `g` must be plainly concave "
       "or convex in the states. With `risk.between_steps` the formula must be linear, and "
       "`risk.separation` is not allowed. Trajectories from `mpc.refine` are not proven."},
      {"planner", "nodes", kNumber, "5,000",
       "The most quadratic programs for one proof of `gap`. A plan whose proof is not finished "
       "keeps a lower bound that is weaker but true, and the summary warns of it."},
      {"study", "iterations", kNumber, "20", "The number of runs of the task in each sequence."},
      {"study", "sequences", kNumber, "1", "The number of independent sequences in each case."},
      {"study", "seed", kNumber, "0",
       "The seed of every random number. A sequence's draws depend only on the seed and on its own "
       "number, so all cases see the same draws."},
      {"study", "keep", kNumber, "100",
       "The number of sequences, from the first, whose trajectories are written."},
      {"study", "on_collision", kText, "`\"continue\"`",
       "What an observed collision does. With `abort`, the controller stops observing and does not "
       "store the trajectory. The iteration is still planned to its end and scored whole, or its "
       "collision probability would be too low.",
       "continue abort"},
  };
  return kKeys;
}

std::vector<std::string_view> keys_of(std::string_view table) {
  std::vector<std::string_view> names;
  for (const KeyEntry& entry : all_keys()) {
    if (entry.is_in(table)) names.push_back(entry.name);
  }
  return names;
}

Kind kind_of(std::string_view key) {
  const auto last_name = [](std::string_view path) {
    path.remove_prefix(path.rfind('.') + 1);
    return path.substr(0, path.find('['));
  };
  const auto parts = std::ranges::count(key, '.') + 1;
  const std::size_t dot = key.rfind('.');
  std::string_view table = dot == std::string_view::npos ? "" : last_name(key.substr(0, dot));
  for (const KeyEntry& entry : all_keys()) {
    if (entry.kind != Kind::kDistributions ||
        !key.starts_with(fmt::format("{}.{}.", entry.table, entry.name)))
      continue;
    if (parts == 3) return Kind::kDistributions;
    table = std::ranges::count(keys_of("distribution"), last_name(key)) > 0 ? "distribution"
                                                                            : "uncertainty";
  }
  if (key.starts_with("vary.")) {
    if (parts == 2) return key == "vary.formulas" ? Kind::kData : Kind::kDistributions;
    table = std::ranges::count(keys_of("vary"), last_name(key)) > 0 ? "vary" : "distribution";
  }
  if (key.starts_with("table.")) {
    if (parts == 2) return Kind::kTable;
    table = "table";
  }
  for (const KeyEntry& entry : all_keys()) {
    if (entry.is_in(table) && entry.name == last_name(key)) return entry.kind;
  }
  return Kind::kText;
}

}  // namespace drmpc
