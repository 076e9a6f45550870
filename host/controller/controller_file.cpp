#include "host/controller/controller_file.hpp"

#include <algorithm>
#include <array>
#include <fstream>

#include "host/storage/hdf5.hpp"
#include "host/storage/pending_file.hpp"
#include "host/storage/seal.hpp"
#include "host/support/version.hpp"

namespace drmpc {
namespace {

constexpr const char* kControllerFormat = "drmpc-controller";
constexpr std::int32_t kControllerVersion = 1;
/// The datasets that a file may lack.
constexpr std::array<std::string_view, 10> kOptional{
    "sightings", "track_in_slot", "latest", "idle_searches", "search",
    "expected",  "detour",        "driven", "negotiation",   "first_trajectories"};

/// Calls `visit(name, values)` for each dataset, to write or to fill it. Each is a plain list.
template <class Visit>
void for_datasets(SavedController& saved, Visit visit) {
  Experience& all = saved.experience;
  const auto single = [&]<class Value>(const char* name, Value& value) {
    std::vector<std::int64_t> list{static_cast<std::int64_t>(value)};
    visit(name, list);
    if (list.size() != 1 || list[0] != static_cast<std::int64_t>(static_cast<Value>(list[0])))
      throw h5::Error(fmt::format("its {} is out of range", name));
    value = static_cast<Value>(list[0]);
  };
  single("sequence", saved.sequence);
  single("iteration", all.iteration);
  single("step", all.step);
  single("source", all.source);
  visit("search", all.search);
  visit("expected", all.expected);
  visit("detour", all.detour);
  visit("driven", saved.driven);
  visit("negotiation", saved.negotiation);
  visit("first_trajectories", saved.initial_trajectories);
  visit("has_observed", saved.has_observed);
  visit("last_point", saved.last_point);
  visit("counts", all.counts);
  visit("pending_counts", all.pending);
  visit("latest", all.latest);
  visit("sightings", all.sightings);
  visit("track_in_slot", saved.track_in_slot);
  visit("points", all.points);
  visit("cost_to_go", all.cost_to_go);
  visit("length", all.lengths);
  all.trajectories.resize(all.lengths.size());
  const auto each = [&]<class Member>(const char* name, Member Trajectory::* member) {
    std::vector<std::int32_t> list;
    list.reserve(all.trajectories.size());
    for (const Trajectory& one : all.trajectories) list.push_back(one.*member);
    visit(name, list);
    if (list.size() != all.trajectories.size())
      throw h5::Error(fmt::format("its {} has the wrong size", name));
    for (std::size_t j = 0; j < list.size(); ++j)
      all.trajectories[j].*member = static_cast<Member>(list[j]);
  };
  each("stored", &Trajectory::stored);
  each("admissible", &Trajectory::admissible);
  each("dropped_after", &Trajectory::dropped_after);
  each("copied_from", &Trajectory::copied_from);
  each("contested_begin", &Trajectory::contested_begin);
  each("contested_end", &Trajectory::contested_end);
  each("idle_searches", &Trajectory::idle_searches);
}

/// Opens a controller's file. Throws if it is damaged, or is any other kind of file.
h5::Handle open_controller(const std::filesystem::path& path) {
  if (!std::ifstream(path)) throw h5::Error("cannot read the file: " + system_reason());
  if (check_seal(path) == Seal::kBroken)
    throw h5::Error("the file is damaged: it fails its checksum");
  if (H5Fis_hdf5(path.c_str()) > 0) {
    h5::Handle file = h5::open_to_read(path.c_str());
    if (h5::text_attribute(file, "format") == kControllerFormat) return file;
  }
  throw h5::Error("it is not a file that Controller.save wrote");
}

}  // namespace

void SavedController::keep_trajectories(const std::vector<Matrix>& all) {
  for (const Matrix& one : all) {
    initial_trajectories.insert(initial_trajectories.end(), {1.0 * one.rows, 1.0 * one.columns});
    std::ranges::copy(one.values, std::back_inserter(initial_trajectories));
  }
}

std::vector<Matrix> SavedController::kept_trajectories() const {
  std::vector<Matrix> all;
  for (std::span rest(initial_trajectories); rest.size() > 2;) {
    if (!(rest[0] > 1 && rest[1] >= 1 && rest[0] * rest[1] <= static_cast<double>(rest.size() - 2)))
      break;
    Matrix& one = all.emplace_back(static_cast<int>(rest[0]), static_cast<int>(rest[1]));
    std::copy_n(rest.begin() + 2, one.values.size(), one.values.begin());
    rest = rest.subspan(2 + one.values.size());
  }
  return all;
}

void write_controller(const std::filesystem::path& path, const SavedController& saved) {
  h5::silence();
  try {
    std::error_code absent;
    if (std::filesystem::is_regular_file(path, absent) &&
        std::filesystem::file_size(path, absent) > 0)
      open_controller(path);
  } catch (const h5::Error&) {
    throw InputError(
        fmt::format("{} exists, and is not an intact file that Controller.save wrote; choose "
                    "another name, or remove it",
                    path.string()));
  }
  PendingFile pending(path, true);
  try {
    {
      const h5::Handle file(
          H5Fcreate(pending.path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, h5::file_access()));
      h5::set_attribute(file, "format", kControllerFormat);
      h5::set_attribute(file, "format_version", kControllerVersion);
      h5::set_attribute(file, "version", kVersion);
      h5::set_attribute(file, "scenario", saved.scenario);
      h5::set_attribute(file, "written_scenario", saved.written);
      if (!saved.agent.empty()) h5::set_attribute(file, "agent", saved.agent);
      SavedController copy = saved;
      for_datasets(copy, [&]<class Value>(const char* name, const std::vector<Value>& values) {
        const hsize_t size = values.size();
        const h5::Handle space(H5Screate_simple(1, &size, nullptr));
        const h5::Handle dataset(H5Dcreate2(file, name, h5::type_of<Value>(), space, H5P_DEFAULT,
                                            H5P_DEFAULT, H5P_DEFAULT));
        if (size > 0) h5::write(dataset, {{0}, {size}}, values);
      });
      h5::check(H5Fflush(file, H5F_SCOPE_LOCAL));
    }
    if (!seal(pending.path())) throw h5::Error(system_reason());
  } catch (const h5::Error& error) {
    throw RunError(fmt::format("{}: cannot write the file: {}", path.string(), error.what()));
  }
  pending.publish();
}

SavedController read_controller(const std::filesystem::path& path) {
  h5::silence();
  try {
    const h5::Handle file = open_controller(path);
    if (h5::integer_attribute(file, "format_version", 0) > kControllerVersion)
      throw h5::Error("a later version of drmpc wrote it; upgrade drmpc");
    SavedController saved;
    saved.scenario = h5::text_attribute(file, "scenario");
    saved.written = h5::text_attribute(file, "written_scenario");
    saved.agent = h5::text_attribute(file, "agent");
    for_datasets(saved, [&]<class Value>(const char* name, std::vector<Value>& values) {
      if (std::ranges::count(kOptional, name) > 0 && H5Lexists(file, name, H5P_DEFAULT) <= 0)
        return;
      const h5::Handle dataset(H5Dopen2(file, name, H5P_DEFAULT));
      const h5::Shape shape = h5::shape_of(dataset);
      if (shape.size() != 1 || shape[0] > H5Dget_storage_size(dataset) * 1000)
        throw h5::Error(fmt::format("its {} has the wrong size", name));
      values = shape[0] == 0 ? std::vector<Value>() : h5::read<Value>(dataset, {{0}, shape});
    });
    return saved;
  } catch (const h5::Error& error) {
    throw InputError(fmt::format("{}: {}", path.string(), error.what()));
  }
}

}  // namespace drmpc
