#include "host/results/study_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <tuple>

#include "host/reading/study_sizes.hpp"
#include "host/results/arrangement.hpp"
#include "host/results/journal.hpp"
#include "host/results/layout.hpp"
#include "host/storage/seal.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"

namespace drmpc {

StudyReader::StudyReader(std::filesystem::path path) : path_(std::move(path)) {
  h5::silence();
  if (!std::ifstream(path_)) {
    const std::string reason = system_reason();
    std::error_code unknown;
    refuse(std::filesystem::exists(Journal::path_for(path_), unknown)
               ? "its run has not finished; wait for it, or if it was stopped, run it with --resume"
               : "cannot read the file: " + reason);
  }
  const Seal found = check_seal(path_);
  if (found == Seal::kBroken)
    refuse("the file is damaged: it fails its checksum; copy it again, or run the study again");
  if (H5Fis_hdf5(path_.c_str()) <= 0)
    refuse("it is not an HDF5 file; give one that `drmpc run` wrote");
  try {
    file_ = h5::open_to_read(path_.c_str());
    if (h5::text_attribute(file_, "format") != kFormatName)
      refuse("it is HDF5 but not a drmpc study; give a file that `drmpc run` wrote");
    if (const int version = h5::integer_attribute(file_, "format_version", 0);
        version > kFormatVersion) {
      refuse(fmt::format("it has format version {}, and this program reads up to {}; upgrade drmpc",
                         version, kFormatVersion));
    }
    may_be_edited_ = found == Seal::kNone;
    if (may_be_edited_) check_arrangement(file_);
    read_sizes();
    read_cases();
    read_initial();
  } catch (const h5::Error& error) {
    if (path_.string().ends_with(".partial"))
      refuse("its run is still going, or was killed; the work is in the journal, for --resume");
    refuse_as_damaged(error.what());
  }
}

void StudyReader::refuse(const std::string& why) const {
  throw InputError(fmt::format("{}: {}", path_.string(), why));
}

void StudyReader::refuse_as_damaged(const std::string& how) const {
  if (!may_be_edited_) refuse("the file is damaged: " + how);
  refuse(fmt::format(
      "the file is damaged, or was changed after drmpc wrote it: {}; if it is a selection from a "
      "study, open it with xarray.open_dataset and pass the Dataset to drmpc.summary in Python",
      how));
}

hid_t StudyReader::variable(const std::string& name) const {
  if (!variables_.contains(name))
    variables_[name] = h5::Handle(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
  return variables_[name];
}

template <class Value>
std::vector<Value> StudyReader::read(const std::string& name, const h5::Slab& slab) const {
  h5::silence();
  try {
    return h5::read<Value>(variable(name), slab);
  } catch (const h5::Error& error) {
    refuse_as_damaged(fmt::format("cannot read {}: {}", name, error.what()));
  }
}

int StudyReader::size_of(const char* dimension, int least, int most) const {
  const h5::Shape shape = h5::shape_of(variable(dimension));
  if (shape.size() != 1 || std::cmp_less(shape[0], least) || std::cmp_greater(shape[0], most))
    throw h5::Error(fmt::format("its dimension {} is not that of a study", dimension));
  return static_cast<int>(shape[0]);
}

int StudyReader::first_of(const char* dimension, int count, int most) const {
  const std::int64_t first = read<std::int64_t>(dimension, {{0}, {1}}).front();
  if (first < 0 || first > most - count)
    throw h5::Error(fmt::format("its {}s are numbered out of range", dimension));
  return static_cast<int>(first);
}

void StudyReader::read_sizes() {
  const auto names = [&](const char* dimension, int most) {
    return read<std::string>(dimension, {{0}, {static_cast<hsize_t>(size_of(dimension, 1, most))}});
  };
  header_.origin.scenarios.resize(size_of("case", 1, limits::kCases));
  header_.first_case = first_of("case", header_.cases(), limits::kCases);
  header_.sequences = size_of("sequence", 1, limits::kSequences);
  header_.first = first_of("sequence", header_.sequences, limits::kSequences);
  header_.kept = size_of("kept", 0, header_.sequences);
  header_.iterations = size_of("iteration", 1, limits::kIterations);
  header_.support = size_of("support", 1, limits::kSupport);
  if (header_.kept > 0 && first_of("kept", header_.kept, limits::kSequences) != header_.first)
    throw h5::Error("its kept sequences are not its first");
  if (first_of("iteration", header_.iterations, limits::kIterations + 1) != 1)
    throw h5::Error("its iterations do not begin with the first");
  header_.state_names = names("state", limits::kStates * limits::kAgents);
  header_.input_names = names("input", limits::kInputs * limits::kAgents);
  const auto look_for = [&](const Variable& variable, auto&&...) {
    if (variable.is_optional && h5::check(H5Lexists(file_, variable.name, H5P_DEFAULT)) == 0)
      header_.absent.insert(variable.name);
  };
  const KeptSequence none;
  for_outcome_variables(look_for);
  for_agent_variables(look_for);
  for_kept_variables(none, look_for);
  if (!header_.absent.contains("agent_cost")) header_.agent_names = names("agent", limits::kAgents);
  if (!header_.absent.contains("cost_by_term"))
    header_.term_names = names("term", limits::kOperations);
  if (!header_.absent.contains("obstacle_positions")) {
    header_.obstacles = size_of("obstacle", 1, limits::kObstacles * limits::kObstacles);
    header_.axes = size_of("axis", 2, 3);
  }
  if (!header_.absent.contains("source_counts")) {
    header_.sources = read<std::int64_t>(
        "source", {{0}, {static_cast<hsize_t>(size_of("source", 1, limits::kObstacles))}});
    header_.source_support = size_of("source_support", 1, limits::kSupport);
  }
  const auto listed = [&](const char* attribute, auto variable_of) {
    std::vector<std::string> all;
    std::istringstream words(h5::text_attribute(file_, attribute));
    for (std::string name; words >> name;) {
      if (h5::check(H5Lexists(file_, variable_of(name).c_str(), H5P_DEFAULT)) > 0)
        all.push_back(name);
    }
    return all;
  };
  header_.metric_names = listed("metrics", metric_variable);
  header_.parameter_names = listed("parameters", parameter_variable);
  steps_ = size_of("step", 1, limits::kStoredStates);
  first_of("step", steps_, steps_);
}

void StudyReader::read_cases() {
  const auto text = [&](const char* name) { return h5::text_attribute(file_, name); };
  const h5::Slab all{{0}, {header_.origin.scenarios.size()}};
  header_.origin = {
      {text("version"), text("commit"), text("backend"), text("hardware")},
      read<std::string>("scenario", all),
      {h5::integer_attribute(file_, "shard", 0), h5::integer_attribute(file_, "shards", 0)}};
  header_.title = text("title");
  header_.event = text("event");
  header_.date = text("date");
  for (const auto& [name, list] :
       {std::pair{"warnings", &header_.warnings}, {"input_files", &header_.digests}}) {
    std::istringstream lines(text(name));
    for (std::string line; std::getline(lines, line);) list->push_back(line);
  }
  header_.delta = read<double>("delta", all);
  finished_ = read<std::int32_t>("finished", all);
  if (std::ranges::min(finished_) < 0 || std::ranges::max(finished_) > header_.sequences)
    throw h5::Error("its count of finished sequences is out of range");

  std::istringstream keys(text("sweep"));
  for (std::string key; keys >> key;) {
    SweptKey swept{key, {}};
    switch (H5Tget_class(h5::Handle(H5Dget_type(variable(swept.name()))))) {
      case H5T_INTEGER:
        swept.values = read<std::int64_t>(swept.name(), all);
        break;
      case H5T_FLOAT:
        swept.values = read<double>(swept.name(), all);
        break;
      default:
        swept.values = read<std::string>(swept.name(), all);
    }
    header_.sweep.push_back(std::move(swept));
  }
}

void StudyReader::read_initial() {
  const hsize_t steps = steps_;
  const hsize_t states = header_.state_names.size();
  const hsize_t inputs = header_.input_names.size();
  for (hsize_t index = 0; index < finished_.size(); ++index) {
    const Vector x = read<double>("initial_states", {{index, 0, 0}, {1, steps, states}});
    const Vector u = read<double>("initial_inputs", {{index, 0, 0}, {1, steps, inputs}});
    int length = 1;
    while (length < steps_ && !std::isnan(x[length * states])) ++length;
    Matrix& points = header_.initial.emplace_back(length, static_cast<int>(states + inputs));
    for (int t = 0; t < length; ++t) {
      std::copy_n(&x[t * states], states, points[t]);
      if (t + 1 < length) std::copy_n(&u[t * inputs], inputs, points[t] + states);
    }
  }
}

bool StudyReader::is_finished() const { return std::ranges::min(finished_) == header_.sequences; }

void StudyReader::check_is_all_there() const {
  const StudySizes written =
      sizes_of_study(header_.origin.scenarios.front(), path_.string() + " (its scenario)");
  const Shard shard = header_.origin.shard;
  const int first = shard.first_of(written.sequences);
  const int end = Shard{shard.index + 1, shard.count}.first_of(written.sequences);
  const auto require = [&](bool holds, const char* what) {
    if (!holds) refuse_as_damaged(fmt::format("its {} are not those of its scenario", what));
  };
  require(header_.first_case == 0, "cases");
  require(header_.first == first && header_.sequences == end - first, "sequences");
  require(header_.kept == std::clamp(written.keep - first, 0, end - first), "kept sequences");
  require(header_.iterations == written.iterations, "iterations");
  require(header_.support == written.support, "support points");
  require(header_.state_names == written.states, "states");
  require(header_.input_names == written.inputs, "inputs");
}

void StudyReader::check_fits(const StudyHeader& whole) const {
  const auto shape = [](const StudyHeader& header) {
    return std::tie(header.iterations, header.support, header.state_names, header.input_names,
                    header.sources, header.source_support, header.agent_names, header.metric_names,
                    header.parameter_names, header.obstacles, header.axes);
  };
  if (shape(header_) != shape(whole) ||
      (!whole.absent.contains("cost_by_term") && header_.term_names != whole.term_names))
    refuse_as_damaged("its iterations, support points, states or inputs are not the study's");
}

std::vector<SequenceRange> StudyReader::pieces(int case_index) const {
  std::vector<SequenceRange> ranges;
  const int rows = header_.chunk_rows();
  for (int done = 0; done < finished_[case_index]; done += ranges.back().count) {
    const int count = done < header_.kept ? 1 : rows - done % rows;
    ranges.push_back(
        {case_index, header_.first + done, std::min(count, finished_[case_index] - done)});
  }
  return ranges;
}

template <class Value>
std::vector<Value> StudyReader::read_results(const std::string& name, const h5::Slab& slab) const {
  if (may_be_edited_) return read<Value>(name, slab);
  h5::silence();
  try {
    std::vector<Value> values(slab.size());
    if (chunks_.try_emplace(name, variable(name), h5::type_of<Value>())
            .first->second.read(slab, values.data()))
      return values;
  } catch (const h5::Error& error) {
    refuse_as_damaged(fmt::format("cannot read {}: {}", name, error.what()));
  }
  return read<Value>(name, slab);
}

bool is_hdf5_file(const std::filesystem::path& path) {
  // Reading from a pipe would use up its text.
  if (std::error_code unknown; !std::filesystem::is_regular_file(path, unknown)) return false;
  std::string start(4, ' ');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == "\x89HDF";
}

std::vector<Outcome> StudyReader::outcomes(const SequenceRange& range) const {
  const h5::Slab slab = outcome_slab(header_, range);
  std::vector<Outcome> outcomes(slab.size());
  for_outcome_variables([&]<class Member>(const Variable& variable, Member Outcome::* member) {
    using Value = Storage<Member>;
    set_column(outcomes, member,
               header_.absent.contains(variable.name) ? std::vector(slab.size(), kMissing<Value>)
                                                      : read_results<Value>(variable.name, slab));
  });
  for (const Outcome& outcome : outcomes) {
    // These are what a sequence that was never written reads as.
    if (outcome.steps < 0 || outcome.status < Status::kReached || std::isnan(outcome.cost) ||
        std::isnan(outcome.collision_probability))
      refuse_as_damaged("it has no results for some of its sequences");
    if (outcome.status > Status::kNotSetUp) refuse_as_damaged("it has an unknown value of status");
  }
  return outcomes;
}

std::vector<Outcome> StudyReader::agent_outcomes(const SequenceRange& range) const {
  const h5::Slab slab = agent_slab(header_, range);
  std::vector<Outcome> outcomes(slab.size());
  for_agent_variables([&]<class Member>(const Variable& variable, Member Outcome::* member) {
    if (!outcomes.empty()) set_column(outcomes, member, read<Storage<Member>>(variable.name, slab));
  });
  return outcomes;
}

Vector StudyReader::metric(int index, const SequenceRange& range) const {
  return read_results<double>(metric_variable(header_.metric_names[index]),
                              outcome_slab(header_, range));
}

Vector StudyReader::parameter(int index, const SequenceRange& range) const {
  return read<double>(parameter_variable(header_.parameter_names[index]),
                      sequence_slab(header_, range));
}

ChosenFailure StudyReader::failure(int case_index, int sequence) const {
  h5::silence();
  try {
    if (h5::check(H5Lexists(file_, "given_numbers", H5P_DEFAULT)) == 0)
      refuse(
          "it is from a `drmpc rare` that kept no random numbers, so it cannot be replayed; the "
          "file already has the trajectories");
    return read_failure(file_, case_index, sequence - header_.first);
  } catch (const h5::Error& error) {
    refuse_as_damaged(error.what());
  }
}

Logs StudyReader::logs() const {
  h5::silence();
  try {
    return read_logs(file_, header_.cases());
  } catch (const h5::Error& error) {
    refuse_as_damaged(error.what());
  }
}

Batch StudyReader::batch(const SequenceRange& range) const {
  Batch batch{range, outcomes(range), {}, agent_outcomes(range)};
  batch.metrics.resize(batch.outcomes.size() * header_.metrics());
  for (int m = 0; m < header_.metrics(); ++m) {
    for (std::size_t row = 0; const double value : metric(m, range))
      batch.metrics[row++ * header_.metrics() + m] = value;
  }
  for (int k = 0; const std::string& name : header_.parameter_names)
    batch.parameters[name] = parameter(k++, range);
  for (int number = range.first; number < std::min(range.end(), header_.first + header_.kept);
       ++number) {
    const auto row = batch.outcomes.begin() + std::ssize(batch.kept) * header_.iterations;
    if (std::any_of(row, row + header_.iterations,
                    [&](const Outcome& one) { return one.steps >= steps_; }))
      refuse_as_damaged("its trajectories are cut short");
    KeptSequence& kept = batch.kept.emplace_back();
    kept.length = steps_;
    for_kept_variables(kept, [&](const Variable& variable, KeptAxis axis, auto fill, auto& values) {
      if (header_.absent.contains(variable.name)) return;
      values = read<decltype(fill)>(variable.name,
                                    kept_slab(header_, range.case_index, number, axis, steps_));
    });
  }
  return batch;
}

}  // namespace drmpc
