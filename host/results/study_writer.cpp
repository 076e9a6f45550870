#include "host/results/study_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/results/layout.hpp"
#include "host/results/stored/stored_logs.hpp"
#include "host/storage/run_files.hpp"
#include "host/storage/seal.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// The most values that wait in memory for their chunk to fill. Any more are written at once, so
/// their chunks are written twice.
constexpr std::size_t kMostWaiting = std::size_t{8} * kChunkValues;
/// A stopped study numbers no more sequences than this beyond those that it has.
constexpr std::int64_t kMostNumberedAhead = 4'000'000;

/// Writes the entries from `begin`, as far as `end` or the last.
void write_numbering(hid_t dataset, std::int64_t first, hsize_t begin = 0,
                     hsize_t end = H5S_UNLIMITED) {
  const hsize_t size = std::min(h5::shape_of(dataset)[0], end);
  for (hsize_t start = begin; start < size; start += kChunkValues) {
    std::vector<std::int64_t> numbers(std::min<hsize_t>(kChunkValues, size - start));
    std::iota(numbers.begin(), numbers.end(), first + static_cast<std::int64_t>(start));
    h5::write(dataset, {{start}, {numbers.size()}}, numbers);
  }
}

void write_attributes(NetcdfFile& file, const StudyHeader& header) {
  const auto& [provenance, scenarios, shard] = header.origin;
  h5::set_attribute(file.root(), "format", kFormatName);
  h5::set_attribute(file.root(), "format_version", kFormatVersion);
  h5::set_attribute(file.root(), "version", provenance.version);
  h5::set_attribute(file.root(), "commit", provenance.commit);
  h5::set_attribute(file.root(), "backend", provenance.backend);
  h5::set_attribute(file.root(), "hardware", provenance.hardware);
  h5::set_attribute(file.root(), "title", header.title);
  const auto set_list = [&](const char* name, const std::vector<std::string>& list,
                            const char* gap) {
    if (!list.empty())
      h5::set_attribute(file.root(), name, fmt::format("{}", fmt::join(list, gap)));
  };
  set_list("warnings", header.warnings, "\n");
  set_list("metrics", header.metric_names, " ");
  set_list("parameters", header.parameter_names, " ");
  set_list("input_files", header.digests, "\n");
  if (!header.date.empty()) h5::set_attribute(file.root(), "date", header.date);
  if (!header.event.empty()) h5::set_attribute(file.root(), "event", header.event);
  if (shard.count == 0) return;
  h5::set_attribute(file.root(), "shard", shard.index);
  h5::set_attribute(file.root(), "shards", shard.count);
}

void define_dimensions(NetcdfFile& file, const StudyHeader& header) {
  const auto numbered = [&](const char* name, hsize_t size, int first = 0) {
    write_numbering(file.add_dimension(name, meaning_of(name), H5T_NATIVE_INT64, size), first);
  };
  const auto named = [&](const char* name, const std::vector<std::string>& labels) {
    h5::write(file.add_dimension(name, meaning_of(name), h5::text_type(), labels.size()),
              {{0}, {labels.size()}}, labels);
  };
  numbered("case", header.cases(), header.first_case);
  // Billions of sequences would take a while to number, so they are numbered as they arrive.
  file.add_dimension("sequence", meaning_of("sequence"), H5T_NATIVE_INT64, header.sequences);
  numbered("iteration", header.iterations, 1);
  numbered("kept", header.kept, header.first);
  numbered("support", header.support);
  file.add_dimension("step", meaning_of("step"), H5T_NATIVE_INT64, 1, /*growable=*/true);
  named("state", header.state_names);
  named("input", header.input_names);
  if (!header.absent.contains("cost_by_term")) named("term", header.term_names);
  if (header.agents() > 0) named("agent", header.agent_names);
  if (header.obstacles > 0) {
    numbered("obstacle", header.obstacles);
    numbered("axis", header.axes);
  }
  if (header.sources.empty()) return;
  h5::write(
      file.add_dimension("source", meaning_of("source"), H5T_NATIVE_INT64, header.sources.size()),
      {{0}, {header.sources.size()}}, header.sources);
  numbered("source_support", header.source_support);
}

template <class Value>
void write_per_case(NetcdfFile& file, const std::string& name, const std::string& meaning,
                    const std::vector<Value>& values) {
  // Compression is what gives numbers a checksum.
  const h5::Shape chunk(std::is_arithmetic_v<Value> ? 1 : 0);
  h5::write(file.add_variable({name, meaning, {"case"}, chunk}, h5::type_of<Value>()),
            {{0}, {values.size()}}, values);
}

void write_cases(NetcdfFile& file, const StudyHeader& header) {
  write_per_case(file, "scenario", meaning_of("scenario"), header.origin.scenarios);
  write_per_case(file, "delta", meaning_of("delta"), header.delta);
  std::string keys;
  for (const SweptKey& swept : header.sweep) {
    const std::string name = swept.name();
    std::visit([&](const auto& values) { write_per_case(file, name, swept.key, values); },
               swept.values);
    keys += (keys.empty() ? "" : " ") + swept.key;
  }
  h5::set_attribute(file.root(), "sweep", keys);
}

/// Writes the `count` columns of each case's initial trajectory that begin at `first`.
void write_initial(NetcdfFile& file, const StudyHeader& header, const std::string& axis,
                   std::size_t first, std::size_t count) {
  const std::string name = "initial_" + axis + "s";
  const hid_t dataset = file.add_variable(
      {name, meaning_of(name), initial_dimensions(axis), {1, 64, 0}}, H5T_NATIVE_DOUBLE, &kPadding);
  for (hsize_t index = 0; index < header.initial.size(); ++index) {
    const Matrix& points = header.initial[index];
    const int steps = axis == "input" ? points.rows - 1 : points.rows;
    Matrix values(steps, static_cast<int>(count));
    for (int t = 0; t < steps; ++t) std::copy_n(points[t] + first, count, values[t]);
    file.grow("step", steps);
    h5::write(dataset, {{index, 0, 0}, {1, static_cast<hsize_t>(steps), count}}, values.values);
  }
}

std::vector<Outcome> joined(const std::vector<std::vector<Outcome>>& parts) {
  std::vector<Outcome> all;
  for (const std::vector<Outcome>& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

/// Calls `visit(name, slab, values)` for each variable that the study has of a parcel's outcomes.
template <class Visit>
void for_columns(const StudyHeader& header, const StudyWriter::Parcel& parcel, Visit visit) {
  std::vector<Outcome> outcomes = joined(parcel.outcomes);
  h5::Slab slab = outcome_slab(header, parcel);
  const auto take = [&](const Variable& variable, auto member) {
    if (!header.absent.contains(variable.name))
      visit(variable.name, slab, column_of(outcomes, member));
  };
  for_outcome_variables(take);
  for (int m = 0; m < header.metrics(); ++m)
    visit(metric_variable(header.metric_names[m]).c_str(), slab,
          column_of(parcel.metrics, m, header.metrics()));
  for (const auto& [name, values] : parcel.parameters)
    visit(parameter_variable(name).c_str(), sequence_slab(header, parcel), values);
  outcomes = joined(parcel.agents);
  slab = agent_slab(header, parcel);
  for_agent_variables(take);
}

bool begins_a_chunk(const StudyHeader& header, int sequence) {
  return (sequence - header.first) % header.chunk_rows() == 0;
}

void define_outcomes(NetcdfFile& file, const StudyHeader& header) {
  std::vector<std::string> dimensions = outcome_dimensions();
  const auto define = [&]<class Member>(const Variable& variable, Member Outcome::*) {
    using Value = Storage<Member>;
    h5::Shape chunk{1, static_cast<hsize_t>(header.chunk_rows())};
    chunk.resize(dimensions.size());
    if (!header.absent.contains(variable.name))
      file.add_variable({variable.name, variable.meaning, dimensions, chunk}, h5::type_of<Value>(),
                        &kMissing<Value>);
  };
  for_outcome_variables(define);
  for (const std::string& name : header.metric_names)
    define(Variable{metric_variable(name).c_str(), "a metric of the scenario"}, &Outcome::cost);
  dimensions.pop_back();
  for (const std::string& name : header.parameter_names)
    define(Variable{parameter_variable(name).c_str(), "a parameter that the sequence drew"},
           &Outcome::cost);
  dimensions = agent_dimensions();
  for_agent_variables(define);
  h5::set_attribute(file["status"], "flag_values", std::vector<std::int8_t>{0, 1, 2, 3, 4});
  h5::set_attribute(file["status"], "flag_meanings",
                    "reached step_limit aborted not_arrived not_set_up");
  h5::set_attribute(file["collided"], "flag_values", std::vector<std::int8_t>{0, 1});
  h5::set_attribute(file["collided"], "flag_meanings", "clear collided");
}

int usual_steps(const StudyHeader& header) {
  return std::min(header.initial.front().rows + 4, 256);
}

/// Each chunk costs serial time, so small trajectories share one. Those of all cases wait in
/// memory.
int kept_in_chunk(const StudyHeader& header) {
  const auto values =
      std::int64_t{header.iterations} * usual_steps(header) * std::ssize(header.state_names);
  return std::max(1,
                  std::min({10, rows_in_chunk(values / 4 + 1), 256 / header.cases(), header.kept}));
}

void define_kept(NetcdfFile& file, const StudyHeader& header) {
  const KeptSequence none;
  for_kept_variables(none, [&](const Variable& variable, KeptAxis axis, auto fill, const auto&) {
    if (header.absent.contains(variable.name)) return;
    h5::Shape chunk{1, 1, 1};
    for (const std::size_t size : header.sizes_of(axis, usual_steps(header))) chunk.push_back(size);
    chunk[2] = rows_in_chunk(static_cast<std::int64_t>(h5::Slab{{}, chunk}.size()));
    chunk[1] = kept_in_chunk(header);
    // Later iterations repeat whole numbers of earlier ones, which shuffling would hide.
    const bool shuffle = std::is_integral_v<decltype(fill)>;
    file.add_variable({variable.name, variable.meaning, kept_dimensions(axis), chunk, shuffle},
                      h5::type_of<decltype(fill)>(), &fill);
  });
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

StudyWriter::StudyWriter(const std::filesystem::path& path, bool replace, const StudyHeader& header)
    : header_(header), pending_(path, replace), finished_(header.cases()) {
  guarded([&] {
    NetcdfFile& file = file_.emplace(pending_.path());
    const std::size_t states = header.state_names.size();
    write_attributes(file, header);
    define_dimensions(file, header);
    write_cases(file, header);
    write_initial(file, header, "state", 0, states);
    write_initial(file, header, "input", states, header.input_names.size());
    define_outcomes(file, header);
    define_kept(file, header);
    write_logs(file, header.logs);
    write_failures(file, header.failures);
    const auto add_maker = [&]<class Value>(const Variable& variable, Value) {
      if (!header.absent.contains(variable.name))
        makers_.try_emplace(variable.name, file[variable.name], h5::type_of<Value>());
    };
    const auto add_for_member = [&]<class Member>(const Variable& variable, Member Outcome::*) {
      add_maker(variable, Storage<Member>{});
    };
    for_outcome_variables(add_for_member);
    for_agent_variables(add_for_member);
    for (const std::string& name : header.metric_names)
      add_maker(Variable{metric_variable(name).c_str(), ""}, double{});
    for (const std::string& name : header.parameter_names)
      add_maker(Variable{parameter_variable(name).c_str(), ""}, double{});
    const KeptSequence none;
    for_kept_variables(none, [&](const Variable& variable, KeptAxis, auto fill, const auto&) {
      add_maker(variable, fill);
    });
  });
}

void StudyWriter::number_sequences(NetcdfFile& file, std::int64_t count) {
  if (count <= numbered_) return;
  const std::int64_t end = (count + kChunkValues - 1) / kChunkValues * kChunkValues;
  write_numbering(file["sequence"], header_.first, numbered_, end);
  numbered_ = end;
}

void StudyWriter::compress_outcomes(const Parcel& parcel, std::vector<Chunk>& chunks) const {
  for_columns(header_, parcel, [&](const char* name, const h5::Slab& slab, const auto& column) {
    const ChunkMaker::Layer all{slab.count, std::as_bytes(std::span(column))};
    makers_.at(name).make(slab.start, {&all, 1}, chunks);
  });
}

void StudyWriter::compress_kept(const Parcel& parcel, std::vector<Chunk>& chunks) const {
  std::map<std::string, std::vector<ChunkMaker::Layer>> layers;
  for (const KeptSequence& kept : parcel.kept) {
    for_kept_variables(
        kept, [&](const Variable& variable, KeptAxis axis, auto, const auto& values) {
          if (header_.absent.contains(variable.name)) return;
          h5::Shape count =
              kept_slab(header_, parcel.case_index, parcel.first, axis, kept.length).count;
          if (values.empty()) count[2] = 0;
          layers[variable.name].push_back({count, std::as_bytes(std::span(values))});
        });
  }
  for (const auto& [name, own] : layers) {
    h5::Shape start = outcome_slab(header_, parcel).start;
    start.resize(own.front().count.size());
    if (std::ranges::any_of(own, [](const auto& layer) { return !layer.bytes.empty(); }))
      makers_.at(name).make(start, own, chunks);
  }
}

std::vector<Chunk> StudyWriter::compress(const std::vector<Parcel>& parcels) const {
  std::vector<Chunk> chunks;
  for (const Parcel& parcel : parcels)
    parcel.kept.empty() ? compress_outcomes(parcel, chunks) : compress_kept(parcel, chunks);
  return chunks;
}

/// For the outcomes of part of a chunk, to which more may be added.
void StudyWriter::write_at_once(const Parcel& parcel) {
  if (begins_a_chunk(header_, parcel.first)) {
    store(compress({parcel}));
    return;
  }
  for_columns(header_, parcel, [&](const char* name, const h5::Slab& slab, const auto& column) {
    h5::write(file_.value()[name], slab, column);
  });
}

void StudyWriter::write_waiting() {
  for (const auto& [case_index, parcel] : std::exchange(waiting_, {})) write_at_once(parcel);
  outcomes_waiting_ = 0;
}

void StudyWriter::enter_outcomes(Batch& batch, std::vector<Parcel>& whole) {
  const std::ptrdiff_t iterations = header_.iterations;
  const std::ptrdiff_t agents = iterations * header_.agents();
  const std::ptrdiff_t metrics = iterations * header_.metrics();
  const int rows = header_.chunk_rows();
  for (int done = 0; done < batch.count;) {
    Parcel& held = waiting_
                       .try_emplace(batch.case_index,
                                    Parcel{{batch.case_index, batch.first + done, 0}, {}, {}})
                       .first->second;
    const int count = std::min(batch.count - done, rows - (held.end() - header_.first) % rows);
    const auto from = batch.outcomes.begin() + done * iterations;
    held.outcomes.push_back(count == batch.count ? std::move(batch.outcomes)
                                                 : std::vector(from, from + count * iterations));
    held.agents.emplace_back(batch.agents.begin() + done * agents,
                             batch.agents.begin() + (done + count) * agents);
    held.metrics.insert(held.metrics.end(), batch.metrics.begin() + done * metrics,
                        batch.metrics.begin() + (done + count) * metrics);
    for (const std::string& name : header_.parameter_names) {
      Vector& values = held.parameters[name];
      values.resize(held.count + count, kPadding);
      if (const auto own = batch.parameters.find(name); own != batch.parameters.end())
        std::copy_n(own->second.begin() + done, count, values.end() - count);
    }
    held.count += count;
    done += count;
    outcomes_waiting_ += count * (iterations + agents);
    if (!begins_a_chunk(header_, held.end()) && held.end() < header_.first + header_.sequences)
      continue;
    outcomes_waiting_ -= held.count * (iterations + agents);
    begins_a_chunk(header_, held.first) ? whole.push_back(std::move(held)) : write_at_once(held);
    waiting_.erase(batch.case_index);
  }
  if (outcomes_waiting_ > kMostWaiting) write_waiting();
}

void StudyWriter::enter_kept(Batch& batch, std::vector<Parcel>& whole) {
  for (int i = 0; i < std::ssize(batch.kept); ++i) {
    Parcel& held =
        kept_waiting_
            .try_emplace(batch.case_index, Parcel{{batch.case_index, batch.first + i, 0}, {}, {}})
            .first->second;
    pad_obstacles(header_, held.kept.emplace_back(std::move(batch.kept[i])));
    if (++held.count == kept_in_chunk(header_) || held.end() == header_.first + header_.kept)
      whole.push_back(std::move(kept_waiting_.extract(batch.case_index).mapped()));
  }
}

std::vector<StudyWriter::Parcel> StudyWriter::enter(Batch batch) {
  std::vector<Parcel> whole;
  guarded([&] {
    NetcdfFile& file = file_.value();
    for (const KeptSequence& kept : batch.kept) file.grow("step", kept.length);
    enter_outcomes(batch, whole);
    enter_kept(batch, whole);
    finished_[batch.case_index] += batch.count;
    number_sequences(file, finished_[batch.case_index]);
  });
  return whole;
}

void StudyWriter::store(const std::vector<Chunk>& chunks) {
  guarded([&] { std::ranges::for_each(chunks, &Chunk::write); });
}

void StudyWriter::close() {
  guarded([&] {
    write_waiting();
    for (const auto& [case_index, parcel] : kept_waiting_) store(compress({parcel}));
    number_sequences(file_.value(), numbered_ + kMostNumberedAhead);
    write_numbering(file_.value()["step"], 0);
    write_per_case(file_.value(), "finished", meaning_of("finished"), finished_);
    file_.value().close();
    if (!seal(pending_.path())) throw h5::Error(system_reason());
  });
}

void StudyWriter::publish() {
  close();
  pending_.publish();
}

std::filesystem::path StudyWriter::keep_unfinished() {
  if (std::ranges::max(finished_) == 0) return {};
  close();
  return pending_.keep_as(stopped_study(pending_.destination()));
}

}  // namespace drmpc
