// How an obstacle moves: along a path, as a random walk, or on recorded tracks.
#include <algorithm>
#include <cmath>

#include "host/document/tables.hpp"
#include "host/formula/evaluation.hpp"
#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// The names that depend on nothing but the time, which is the graph's variable.
Names names_of_time(const Field& root, Graph& graph) {
  Names names;
  add_tables(root, graph, names);
  for (const auto& [name, field] : root["parameters"].members())
    names[name] = graph.constant(field.number());
  names.emplace("t", 0);
  for (const auto& [name, field] : in_order_of_use(root["define"])) {
    try {
      names.emplace(name, field.node()->is_string() ? parse_formula(field.text(), names, graph)
                                                    : graph.constant(field.number()));
    } catch (const FormulaError&) {  // NOLINT(bugprone-empty-catch): it may read a state.
    }
  }
  return names;
}

Matrix read_recording(const Field& field, int axes) {
  Matrix rows = read_whole_rows(field);
  field.require(rows.columns == 2 + axes,
                "has {} columns; give {}: the time, the track's number and each axis", rows.columns,
                2 + axes);
  if (const auto repeat = repeated_time(rows))
    field.fail(fmt::format("has track {} twice at the time {}; give each time of a track once",
                           rows[repeat->first][1], rows[repeat->first][0]));
  return rows;
}

std::shared_ptr<const Tracks> read_tracks(const Field& table, int axes, Use use) {
  // A Controller on a real machine may meet more obstacles than any recording has.
  constexpr int kSpareSlots = 256;
  table.with_keys(keys_of("tracks"));
  const double step = table["step"].required("the recorded time that one step takes").number();
  table["step"].require(step > 0, "is {}; give a time above 0", step);
  Tracks tracks;
  Matrix replayed;
  if (table["file"] || use == Use::kStudy || !table["training"]) {
    replayed = read_recording(table["file"].required("a file of tracks"), axes);
    tracks.replayed = split_into_tracks(replayed, step);
  }
  const Matrix training = table["training"] ? read_recording(table["training"], axes) : replayed;
  tracks.training = split_into_tracks(training, step);
  tracks.trains_on_replay =
      std::ranges::equal(tracks.training, tracks.replayed, {}, &Track::values, &Track::values);
  const auto lasts_a_step = [](const Track& one) {
    return one[one.rows - 1][0] - one[0][0] >= 1 - kSameTime;
  };
  table["step"].require(
      std::ranges::any_of(tracks.training, lasts_a_step),
      "is {}, and no track lasts that long; give it in the unit of the file's times", step);
  tracks.initial_samples = table["initial_samples"].count_or(0, 0, limits::kStoredRows);
  assign_slots(tracks);
  table["file"].require(tracks.slots <= limits::kObstacles,
                        "has {} tracks at once; keep them to {}", tracks.slots, limits::kObstacles);
  if (use == Use::kController) tracks.spare_slots = kSpareSlots;
  return std::make_shared<const Tracks>(std::move(tracks));
}

}  // namespace

int steps_of_paths(const Field& root, const System& system) {
  // Enough for the usual step limits, and for what the search for an initial trajectory finds.
  constexpr int kUsualLength = 500;
  const Field mpc = root["mpc"];
  const int beyond = 4 * mpc["horizon"].count_or(1, 1, limits::kHorizon) + 2;
  const int most = mpc["max_steps"].count_or(0, 1, limits::kSteps);
  const int given =
      mpc["initial_inputs"].is_list() ? static_cast<int>(mpc["initial_inputs"].items().size()) : 0;
  return 5 * std::max({kUsualLength, given, system.duration, system.deadline}) + most + beyond;
}

void read_path(const Field& root, const Field& center, int steps, Shape& shape) {
  const std::vector<Field> entries = center.items();
  center.require(entries.size() == shape.centre.size(),
                 "has {} entries; give {}, one for each axis", entries.size(), shape.centre.size());
  Graph graph(1);
  const Names names = names_of_time(root, graph);
  std::vector<Expression> formulas;
  formulas.reserve(entries.size());
  for (const Field& entry : entries) formulas.push_back(parse_field(entry, names, graph));
  Evaluation evaluate(graph, formulas);
  shape.path = Matrix(steps + 1, static_cast<int>(entries.size()));
  for (int t = 0; t <= steps; ++t) {
    const std::span<const double> place = evaluate(std::array{1.0 * t});
    for (int a = 0; a < shape.path.columns; ++a) {
      if (!std::isfinite(place[a]))
        entries[a].fail(fmt::format(
            "is {} at t = {}; it must be finite up to t = {}, so limit t with min or clamp",
            place[a], t, steps));
      if (t == 0) shape.centre[a] = place[a];
      shape.path[t][a] = place[a] - shape.centre[a];
    }
  }
}

void read_motion(const Field& table, int axes, Use use, Shape& shape) {
  if (const Field tracks = table["tracks"]) {
    for (const char* key : {"center", "shift", "velocity", "uncertainty", "motion"})
      table[key].require(!table[key],
                         "does not apply to tracks, whose file gives the motion; remove it");
    shape.tracks = read_tracks(tracks, axes, use);
    shape.source = Shape::kSeen;
  } else if (table["motion"].choice({"shift", "random-walk"}) == 1) {
    table["shift"].required("how far each step's w moves the obstacle");
    table["center"].require(
        shape.path.rows == 0,
        "reads t, but a random walk only starts at its centre; give its drift as velocity");
    shape.walk_source = std::exchange(shape.source, Shape::kSeen);
  }
}

void check_movers(const Field& root, const Scenario& scenario) {
  if (!scenario.has_movers()) return;
  root["obstacle"].require(
      !scenario.is_agent(),
      "moves by itself, which a fleet cannot plan for; write the agents as one "
      R"(system with a [[robot]] for each, and use controller.type = "mpc")");
  root["obstacle"].require(
      !scenario.controller.learns(),
      "moves by itself, so no stored trajectory stays safe, and the learning controller has no "
      R"(guarantee; use controller.type = "mpc")");
  root["risk"]["measure"].require(
      !scenario.controller.plans() || scenario.risk.measure != Measure::kPenetration,
      R"(is "penetration", which a margin from a moving obstacle cannot bound; use "signed-distance")");
}

}  // namespace drmpc
