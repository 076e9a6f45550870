#include "host/results/study_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "host/errors.hpp"
#include "host/results/format.hpp"
#include "host/version.hpp"

namespace drmpc {
namespace {

constexpr double kPadding = std::numeric_limits<double>::quiet_NaN();
constexpr std::int32_t kUnobserved = -1;
/// Values in a chunk: few enough that one being filled stays in HDF5's cache of 1 MiB.
constexpr hsize_t kChunkValues = 32'768;

/// How many rows of `row_size` values make a chunk.
hsize_t rows_in_chunk(hsize_t row_size) { return std::max<hsize_t>(1, kChunkValues / row_size); }

void write_numbering(hid_t dataset, std::int64_t first) {
  const hsize_t size = h5::shape_of(dataset)[0];
  for (hsize_t start = 0; start < size; start += kChunkValues) {
    std::vector<std::int64_t> numbers(std::min(kChunkValues, size - start));
    std::iota(numbers.begin(), numbers.end(), first + static_cast<std::int64_t>(start));
    h5::write(dataset, {{start}, {numbers.size()}}, numbers);
  }
}

void define_dimensions(NetcdfFile& file, const Cases& cases) {
  const Scenario& scenario = cases.first();
  const auto numbered = [&](const char* name, const char* meaning, hsize_t size, int first = 0) {
    write_numbering(file.add_dimension(name, meaning, H5T_NATIVE_INT64, size), first);
  };
  const auto named = [&](const char* name, const std::vector<std::string>& labels) {
    h5::write(file.add_dimension(name, fmt::format("name of the {}", name), h5::text_type(),
                                 labels.size()),
              {{0}, {labels.size()}}, labels);
  };
  numbered("case", "case of the sweep", cases.list.size());
  numbered("sequence", "number of the sequence", scenario.study.sequences);
  numbered("iteration", "iteration of the sequence", scenario.study.iterations, 1);
  numbered("kept", "number of a sequence whose trajectories are written", scenario.study.keep);
  numbered("support", "index of the support point", scenario.uncertainty.support.rows);
  file.add_dimension("step", "time step", H5T_NATIVE_INT64, 1, /*growable=*/true);
  named("state", scenario.system.state_names);
  named("input", scenario.system.input_names);
}

template <class Value>
hid_t write_per_case(NetcdfFile& file, const std::string& name, const std::string& meaning,
                     const std::vector<Value>& values) {
  const hid_t dataset = file.add_variable({name, meaning, {"case"}}, h5::type_of<Value>());
  h5::write(dataset, {{0}, {values.size()}}, values);
  return dataset;
}

void write_cases(NetcdfFile& file, const Cases& cases) {
  std::vector<std::string> texts;
  std::vector<double> deltas;
  for (const Case& one : cases.list) {
    texts.push_back(one.text);
    deltas.push_back(one.scenario.risk.delta);
  }
  write_per_case(file, "scenario", "the case as TOML that runs on its own", texts);
  write_per_case(file, "delta", "limit on the CVaR", deltas);
  std::string keys;
  for (const SweptKey& swept : cases.sweep) {
    const std::string name = swept.name();
    std::visit([&](const auto& values) { write_per_case(file, name, swept.key, values); },
               swept.values);
    keys += (keys.empty() ? "" : " ") + swept.key;
  }
  h5::set_attribute(file.root(), "sweep", keys);
}

/// Writes the `count` columns of each case's initial trajectory that begin at `first`.
void write_initial(NetcdfFile& file, const Cases& cases, const std::string& axis, int first,
                   int count) {
  const hid_t dataset = file.add_variable({"initial_" + axis + "s",
                                           axis + "s of the initial trajectory",
                                           {"case", "step", axis},
                                           {1, 64, 0}},
                                          H5T_NATIVE_DOUBLE, &kPadding);
  for (hsize_t index = 0; index < cases.list.size(); ++index) {
    const Matrix& points = cases.list[index].scenario.mpc.initial;
    const int steps = axis == "input" ? points.rows - 1 : points.rows;
    Matrix values(steps, count);
    for (int t = 0; t < steps; ++t) std::copy_n(points[t] + first, count, values[t]);
    file.grow("step", steps);
    h5::write(dataset,
              {{index, 0, 0}, {1, static_cast<hsize_t>(steps), static_cast<hsize_t>(count)}},
              values.values);
  }
}

void define_outcomes(NetcdfFile& file, hsize_t iterations) {
  for_outcome_variables([&]<class Member>(const char* name, const char* meaning,
                                          Member Outcome::*) {
    // A sequence that was never run must not read as one that was safe.
    using Value = Storage<Member>;
    const Value missing = std::is_integral_v<Value> ? -1 : std::numeric_limits<Value>::quiet_NaN();
    file.add_variable(
        {name, meaning, {"case", "sequence", "iteration"}, {1, rows_in_chunk(iterations), 0}},
        h5::type_of<Value>(), &missing);
  });
  h5::set_attribute(file["status"], "flag_values", std::vector<std::int8_t>{0, 1, 2});
  h5::set_attribute(file["status"], "flag_meanings", "reached step_limit aborted");
  h5::set_attribute(file["collided"], "flag_values", std::vector<std::int8_t>{0, 1});
  h5::set_attribute(file["collided"], "flag_meanings", "clear collided");
}

void define_kept(NetcdfFile& file, const Cases& cases) {
  const Scenario& scenario = cases.first();
  const hsize_t steps = std::min(scenario.mpc.initial.rows + 2 * scenario.mpc.horizon, 256);
  const auto per_step = [&](const char* name, const char* meaning, const auto& fill,
                            const char* axis = nullptr, hsize_t size = 1) {
    // Later iterations repeat whole numbers of earlier ones, which shuffling would hide.
    NetcdfFile::Variable variable{name,
                                  meaning,
                                  {"case", "kept", "iteration", "step"},
                                  {1, 1, rows_in_chunk(steps * size), steps},
                                  /*shuffle=*/false};
    if (axis != nullptr) {
      variable.dimensions.emplace_back(axis);
      variable.chunk.push_back(0);
    }
    file.add_variable(variable, h5::type_of<std::remove_cvref_t<decltype(fill)>>(), &fill);
  };
  file.add_variable({"counts",
                     "samples known at the start",
                     {"case", "kept", "iteration", "support"},
                     {1, 1, rows_in_chunk(scenario.uncertainty.support.rows), 0}},
                    H5T_NATIVE_INT64);
  per_step("states", "states of the stored trajectory", kPadding, "state",
           scenario.system.states());
  per_step("inputs", "inputs of the stored trajectory", kPadding, "input",
           scenario.system.inputs());
  per_step("observed", "support point seen at the step; -1 if none", kUnobserved);
  per_step("plan_cost", "cost of the plan chosen at the step", kPadding);
  per_step("plan_bound", "proven lower bound on the best plan", kPadding);
  if (std::ranges::none_of(cases.list, [](const Case& one) { return one.scenario.mpc.refine; }))
    return;
  per_step("refined_states", "states of the refined trajectory", kPadding, "state",
           scenario.system.states());
  per_step("refined_inputs", "inputs of the refined trajectory", kPadding, "input",
           scenario.system.inputs());
  const std::int32_t never = 0;
  file.add_variable({"refined_dropped_after",
                     "iteration after which the refined trajectory left the safe set",
                     {"case", "kept", "iteration"},
                     {1, 1, 0}},
                    H5T_NATIVE_INT32, &never);
}

void write_kept(NetcdfFile& file, const KeptSequence& kept, hsize_t case_index, hsize_t number,
                hsize_t iterations) {
  const hsize_t steps = kept.length;
  file.grow("step", steps);
  const auto put = [&](const std::string& name, const auto& values, h5::Shape inner) {
    h5::Slab slab{{case_index, number, 0}, {1, 1, iterations}};
    slab.count.insert(slab.count.end(), inner.begin(), inner.end());
    slab.start.resize(slab.count.size());
    h5::write(file[name], slab, values);
  };
  put("counts", kept.counts, {kept.counts.size() / iterations});
  const auto put_paths = [&](const std::string& prefix, const KeptPaths& paths) {
    put(prefix + "states", paths.states, {steps, paths.states.size() / iterations / steps});
    put(prefix + "inputs", paths.inputs, {steps, paths.inputs.size() / iterations / steps});
  };
  put_paths("", kept.driven);
  put("observed", kept.observed, {steps});
  put("plan_cost", kept.plan_cost, {steps});
  put("plan_bound", kept.plan_bound, {steps});
  if (kept.refined_dropped_after.empty()) return;
  put_paths("refined_", kept.refined);
  put("refined_dropped_after", kept.refined_dropped_after, {});
}

}  // namespace

template <class Action>
void StudyWriter::guarded(Action action) {
  h5::silence();
  try {
    action();
  } catch (const h5::Error& error) {
    throw RunError(fmt::format("{}: cannot write the file: {}", pending_.destination().string(),
                               error.what()));
  }
}

StudyWriter::StudyWriter(const std::filesystem::path& path, bool replace, const Cases& cases,
                         const Provenance& provenance)
    : pending_(path, replace),
      iterations_(cases.first().study.iterations),
      finished_(cases.list.size()) {
  guarded([&] {
    NetcdfFile& file = file_.emplace(pending_.path());
    const Scenario& scenario = cases.first();
    h5::set_attribute(file.root(), "format", kFormatName);
    h5::set_attribute(file.root(), "format_version", kFormatVersion);
    h5::set_attribute(file.root(), "version", kVersion);
    h5::set_attribute(file.root(), "commit", kCommit);
    h5::set_attribute(file.root(), "backend", provenance.backend);
    h5::set_attribute(file.root(), "hardware", provenance.hardware);
    h5::set_attribute(file.root(), "title", scenario.title);
    define_dimensions(file, cases);
    write_cases(file, cases);
    write_initial(file, cases, "state", 0, scenario.system.states());
    write_initial(file, cases, "input", scenario.system.states(), scenario.system.inputs());
    define_outcomes(file, iterations_);
    define_kept(file, cases);
  });
}

void StudyWriter::write(const Batch& batch) {
  guarded([&] {
    NetcdfFile& file = file_.value();
    const hsize_t case_index = batch.case_index;
    const hsize_t first = batch.first;
    const h5::Slab slab{{case_index, first, 0},
                        {1, static_cast<hsize_t>(batch.count), iterations_}};
    for_outcome_variables(
        [&]<class Member>(const char* name, const char*, Member Outcome::* member) {
          std::vector<Storage<Member>> values;
          values.reserve(batch.outcomes.size());
          for (const Outcome& outcome : batch.outcomes) {
            values.push_back(static_cast<Storage<Member>>(outcome.*member));
          }
          h5::write(file[name], slab, values);
        });
    for (std::size_t i = 0; i < batch.kept.size(); ++i) {
      write_kept(file, batch.kept[i], case_index, first + i, iterations_);
    }
    finished_[case_index] += batch.count;
  });
}

void StudyWriter::close() {
  guarded([&] {
    write_numbering(file_.value()["step"], 0);
    write_per_case(file_.value(), "finished", "sequences that were run", finished_);
    file_.value().close();
  });
}

void StudyWriter::publish() {
  close();
  pending_.publish();
}

std::filesystem::path StudyWriter::keep_unfinished() {
  if (finished_.front() == 0) return {};
  close();
  pending_.keep();
  return pending_.path();
}

}  // namespace drmpc
