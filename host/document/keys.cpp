#include "host/document/keys.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace drmpc {

std::span<const KeyEntry> all_keys() {
  using enum Kind;
  static constexpr KeyEntry kKeys[]{
      {"", "title", kText, "Heads the summary"},
      {"", "system", kTable, "The dynamics, the limits and how the task ends"},
      {"", "cost", kTable, "Terms that add up"},
      {"", "uncertainty", kTable, "The true law of w"},
      {"", "robot", kTables, "A body that must not hit obstacles"},
      {"", "obstacle", kTables, "A convex shape, which w may move"},
      {"", "risk", kTable, "The limit on the worst-case CVaR"},
      {"", "plant", kTable, "How the real system differs from the model"},
      {"", "agent", kTables, "One robot of a fleet, which plans for itself"},
      {"", "fleet", kTable, "What the agents observe and share"},
      {"", "controller", kTable, "The kind of controller that is studied"},
      {"", "metric", kFormulas, "Your own figures, such as energy = { sum = \"u^2\" }"},
      {"", "mpc", kTable, "The learning controller, and when a task is over"},
      {"", "planner", kTable, "How hard to search round obstacles"},
      {"", "study", kTable, "What to run"},
      {"", "sweep", kData, "A list of values for each key, such as risk.radius"},
      {"", "parameters", kNumbers, "Named numbers"},
      {"", "define", kFormulas, "Named formulas"},
      {"system", "states", kNames, "The names of the states"},
      {"system", "inputs", kNames, "The names of the inputs"},
      {"system", "start", kNumbers, "The state at which every iteration begins"},
      {"system", "target", kNumbers, "The state to rest at. As a table it may leave states out"},
      {"system", "target_input", kNumbers, "The input that holds the target"},
      {"system", "goal", kFormulas, "Comparisons in the states: the task ends on meeting them all"},
      {"system", "duration", kNumber, "The task takes exactly this many steps"},
      {"system", "deadline", kNumber, "The task takes at most this many steps"},
      {"system", "state_min", kNumbers, "Lower limits on the states"},
      {"system", "state_max", kNumbers, "Upper limits on the states"},
      {"system", "input_min", kNumbers, "Lower limits on the inputs"},
      {"system", "input_max", kNumbers, "Upper limits on the inputs"},
      {"system", "constraints", kFormulas,
       "Comparisons in the states, inputs and t, as in x <= 2 when t >= 10"},
      {"system", "input_change_max", kNumbers, "A limit on each input's change in one step"},
      {"system", "input_start", kNumbers, "The input before the first step"},
      {"system", "angles", kNames, "States that are the same after a whole turn"},
      {"system", "A", kNumbers, "The matrix A of x+ = A x + B u"},
      {"system", "B", kNumbers, "The matrix B of x+ = A x + B u"},
      {"system", "next", kFormulas, "A formula for each state's next value"},
      {"system", "rate", kFormulas, "A formula for each state's rate of change"},
      {"system", "dt", kNumber, "The length of a step, with rate"},
      {"system", "substeps", kNumber, "Steps of RK4 in each dt"},
      {"cost", "Q", kNumbers, "A weight on the state's difference from the target"},
      {"cost", "R", kNumbers, "A weight on the input's difference from target_input"},
      {"cost", "R_change", kNumbers, "A weight on the input's change"},
      {"cost", "time", kNumber, "A charge for each step"},
      {"cost", "stage", kFormulas, "A formula that is charged at each step, or a table of them"},
      {"cost", "final", kFormulas, "A formula of the last state, with goal or duration"},
      {"cost", "type", kText, "The same as time = 1", "minimum-time"},
      {"uncertainty", "support", kNumbers, "The values of w"},
      {"uncertainty", "probabilities", kNumbers, "Their chances"},
      {"uncertainty", "distribution", kTables,
       "A law over the support, or with none, a continuous law"},
      {"uncertainty", "names", kNames, "A name for each component of w"},
      {"uncertainty", "initial_samples", kNumber, "Samples known before the first iteration"},
      {"uncertainty", "samples", kData, "A log of measurements, as a CSV file or a list"},
      {"uncertainty", "columns", kData, "The log's columns, by heading or position"},
      {"uncertainty", "bins", kNumbers, "The bins of each component"},
      {"uncertainty", "decimal", kText, "The log's decimal mark", ". ,"},
      {"uncertainty", "missing", kData, "What stands for not measured"},
      {"uncertainty", "skip_rows", kNumber, "Lines to pass over at the top of the log"},
      {"uncertainty", "bin_min", kNumbers, "The lowest corner of each support point's bin"},
      {"uncertainty", "bin_max", kNumbers, "The highest corner of each support point's bin"},
      {"distribution", "type", kText, "The kind of law",
       "uniform binomial beta-binomial normal laplace"},
      {"distribution", "p", kNumber, "A binomial law's chance of success"},
      {"distribution", "a", kNumber, "A beta-binomial law's first shape"},
      {"distribution", "b", kNumber, "A beta-binomial law's second shape"},
      {"distribution", "mean", kNumber, "The centre of a normal or Laplace law"},
      {"distribution", "sd", kNumber, "A normal law's standard deviation"},
      {"distribution", "scale", kNumber, "A Laplace law's scale"},
      {"distribution", "min", kNumber, "Where a continuous law is cut below"},
      {"distribution", "max", kNumber, "Where a continuous law is cut above"},
      {"robot", "position", kNames, "Its 2 or 3 position states"},
      {"robot", "shape", kText, "Its shape, in its own frame", "ball box polygon"},
      {"robot", "radius", kNumber, "A ball's radius"},
      {"robot", "size", kNumbers, "A box's length and width"},
      {"robot", "center", kNumbers, "A box's centre"},
      {"robot", "vertices", kNumbers, "A convex polygon's corners, in order"},
      {"robot", "heading", kText, "The state that turns it"},
      {"obstacle", "shape", kText, "Its shape", "box ball polygon"},
      {"obstacle", "center", kNumbers, "Where a box or ball stands when w is 0"},
      {"obstacle", "size", kNumbers, "A box's sides"},
      {"obstacle", "radius", kNumber, "A ball's radius"},
      {"obstacle", "vertices", kNumbers, "A convex polygon's corners, in order"},
      {"obstacle", "shift", kNumbers, "It moves by shift w"},
      {"obstacle", "velocity", kNumbers, "It also moves this far at each step"},
      {"obstacle", "uncertainty", kTable, "A source of its own"},
      {"risk", "beta", kNumber, "The mass of the tail that CVaR averages"},
      {"risk", "delta", kNumber, "The limit"},
      {"risk", "ambiguity", kText, "The kind of ambiguity set"},
      {"risk", "radius", kNumber, "The size of the set"},
      {"risk", "clearance", kNumber, "The gap to keep from obstacles"},
      {"risk", "measure", kText, "How that gap is measured",
       "distance signed-distance penetration"},
      {"risk", "confidence", kNumber,
       "The chance that the set holds the true law, in place of a radius"},
      {"risk", "g", kFormulas, "Formulas in the states, w and t, which are unsafe above delta"},
      {"risk", "between_steps", kFlag, "Guard the way between steps too"},
      {"risk", "within_bins", kFlag, "Guard the whole of each bin"},
      {"risk", "separation", kNumber, "The least gap between two robots or agents"},
      {"plant", "start", kDistributions, "A law for each named state, drawn for each iteration"},
      {"plant", "noise", kDistributions, "A law for each named state, added after each step"},
      {"plant", "sensor_noise", kDistributions,
       "A law for each named state, added to what the controller sees"},
      {"plant", "parameters", kDistributions,
       "A law for each named parameter, drawn once for a sequence"},
      {"plant", "formulas", kData,
       "Kept by a study: the formulas that read a drawn parameter, before they were worked out"},
      {"controller", "type", kText, "The controller", "learning feedback"},
      {"controller", "inputs", kFormulas, "Feedback: a formula for each input"},
      {"controller", "start", kNumbers, "Feedback: the first value of each of its own states"},
      {"controller", "next", kFormulas, "Feedback: a formula for the next value of each"},
      {"agent", "name", kText, "It begins the names of its states and inputs"},
      {"agent", "initial_samples", kNumber,
       "Its own samples of each source, before the first iteration"},
      {"agent", "via", kNumbers, "Its own mpc.via"},
      {"agent", "initial_inputs", kData, "Its own mpc.initial_inputs, as rows"},
      {"fleet", "sensing_range", kNumber,
       "An agent observes w only within this distance of an obstacle that it moves"},
      {"fleet", "share_samples", kFlag, "Agents pool their samples after each iteration"},
      {"mpc", "horizon", kNumber, "The steps in a plan"},
      {"mpc", "tolerance", kNumber, "Planning stops within this distance of the target"},
      {"mpc", "max_steps", kNumber, "After this many steps the last plan is followed"},
      {"mpc", "initial_inputs", kData, "The inputs of a first trajectory, as rows or a CSV file"},
      {"mpc", "via", kNumbers, "Rough waypoints, as a hint for finding one"},
      {"mpc", "terminal", kText, "Whether a plan ends on a stored state, or on any blend of them",
       "sampled convex"},
      {"mpc", "refine", kFlag, "Plan a whole trajectory again between iterations"},
      {"mpc", "readmit", kFlag, "Let a dropped trajectory return when it is safe again"},
      {"mpc", "tube", kFlag, "Tighten the limits and the risk, so that no noise can break them"},
      {"planner", "candidates", kNumber, "Blocked safe states searched for each plan"},
      {"planner", "samples", kNumber, "Rays at each blocked stage"},
      {"planner", "seeds", kNumber, "Ways round that are tried there"},
      {"planner", "polishes", kNumber, "Passes of the descent"},
      {"planner", "gap", kNumber,
       "The share of its cost within which each plan is proven the best"},
      {"planner", "nodes", kNumber, "The most work for one such proof"},
      {"study", "iterations", kNumber, "Runs of the task in each sequence"},
      {"study", "sequences", kNumber, "Independent learning runs in each case"},
      {"study", "seed", kNumber, "Fixes every random number"},
      {"study", "keep", kNumber, "The sequences whose trajectories are written"},
      {"study", "on_collision", kText, "Whether a collision ends the iteration", "continue abort"},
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
  for (const KeyEntry& entry : all_keys()) {
    if (entry.kind == Kind::kDistributions &&
        key.starts_with(fmt::format("{}.{}.", entry.table, entry.name)))
      return std::ranges::count(key, '.') > 2 && key.ends_with(".type") ? Kind::kText
                                                                        : Kind::kDistributions;
  }
  const std::size_t dot = key.rfind('.');
  const std::string_view table = dot == std::string_view::npos ? "" : last_name(key.substr(0, dot));
  for (const KeyEntry& entry : all_keys()) {
    if (entry.is_in(table) && entry.name == last_name(key)) return entry.kind;
  }
  return Kind::kText;
}

}  // namespace drmpc
