#include "host/results/study_reader.hpp"

#include <fmt/format.h>

#include <cerrno>
#include <fstream>
#include <sstream>
#include <system_error>

#include "host/errors.hpp"
#include "host/results/format.hpp"
#include "host/scenario/limits.hpp"

namespace drmpc {

StudyReader::StudyReader(std::filesystem::path path) : path_(std::move(path)) {
  h5::silence();
  if (!std::ifstream(path_))
    refuse("cannot read the file: " + std::generic_category().message(errno));
  if (H5Fis_hdf5(path_.c_str()) <= 0)
    refuse("it is not an HDF5 file; give one that `drmpc run` wrote");
  try {
    const h5::Handle access(H5Pcreate(H5P_FILE_ACCESS));
    h5::check(H5Pset_file_locking(access, false, true));  // A study file never changes.
    file_ = h5::Handle(H5Fopen(path_.c_str(), H5F_ACC_RDONLY, access));
    read_header();
  } catch (const h5::Error& error) {
    refuse(fmt::format("the file is damaged: {}", error.what()));
  }
}

void StudyReader::refuse(const std::string& why) const {
  throw InputError(fmt::format("{}: {}", path_.string(), why));
}

h5::Handle StudyReader::open(const std::string& name) const {
  return h5::Handle(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
}

void StudyReader::read_header() {
  if (h5::text_attribute(file_, "format") != kFormatName) {
    refuse("it is HDF5 but not a drmpc study; give a file that `drmpc run` wrote");
  }
  if (const int version = h5::integer_attribute(file_, "format_version");
      version > kFormatVersion) {
    refuse(fmt::format("it has format version {}, and this program reads up to {}; upgrade drmpc",
                       version, kFormatVersion));
  }
  for_outcome_variables(
      [&](const char* name, const char*, auto) { variables_.push_back(open(name)); });
  const h5::Shape shape = h5::shape_of(variables_.front());
  const auto within = [&](int axis, hsize_t most) {
    return shape[axis] >= 1 && shape[axis] <= most;
  };
  if (shape.size() != 3 || !within(0, limits::kCases) || !within(1, limits::kSequences) ||
      !within(2, limits::kIterations)) {
    throw h5::Error("its dimensions are not those of a study");
  }
  const h5::Slab all_cases{{0}, {shape[0]}};
  header_ = {h5::text_attribute(file_, "title"),
             static_cast<int>(shape[0]),
             static_cast<int>(shape[1]),
             static_cast<int>(shape[2]),
             {},
             h5::read<double>(open("delta"), all_cases),
             h5::read<std::int32_t>(open("finished"), all_cases)};

  std::istringstream keys(h5::text_attribute(file_, "sweep"));
  for (std::string key; keys >> key;) {
    SweptKey swept{key, {}};
    const h5::Handle dataset = open(swept.name());
    switch (H5Tget_class(h5::Handle(H5Dget_type(dataset)))) {
      case H5T_INTEGER:
        swept.values = h5::read<std::int64_t>(dataset, all_cases);
        break;
      case H5T_FLOAT:
        swept.values = h5::read<double>(dataset, all_cases);
        break;
      default:
        swept.values = h5::read<std::string>(dataset, all_cases);
    }
    header_.sweep.push_back(std::move(swept));
  }
}

std::vector<Outcome> StudyReader::outcomes(int case_index, int first, int count) const {
  const h5::Slab slab{{static_cast<hsize_t>(case_index), static_cast<hsize_t>(first), 0},
                      {1, static_cast<hsize_t>(count), static_cast<hsize_t>(header_.iterations)}};
  std::vector<Outcome> outcomes(slab.size());
  auto variable = variables_.begin();
  for_outcome_variables([&]<class Member>(const char* name, const char*, Member Outcome::* member) {
    try {
      const auto values = h5::read<Storage<Member>>(*variable++, slab);
      for (std::size_t i = 0; i < values.size(); ++i)
        outcomes[i].*member = static_cast<Member>(values[i]);
    } catch (const h5::Error& error) {
      refuse(fmt::format("the file is damaged: cannot read {}: {}", name, error.what()));
    }
  });
  return outcomes;
}

}  // namespace drmpc
