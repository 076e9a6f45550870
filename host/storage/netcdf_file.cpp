#include "host/storage/netcdf_file.hpp"

#include <hdf5_hl.h>

#include <algorithm>

namespace drmpc {
namespace {

using h5::check;

constexpr unsigned kCreationOrder = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;

h5::Handle creation_properties(hid_t kind) {
  h5::Handle properties(H5Pcreate(kind));
  check(H5Pset_attr_creation_order(properties, kCreationOrder));
  check(H5Pset_obj_track_times(properties, false));
  return properties;
}

}  // namespace

NetcdfFile::NetcdfFile(const std::filesystem::path& path) {
  h5::silence();
  const h5::Handle creation = creation_properties(H5P_FILE_CREATE);
  check(H5Pset_link_creation_order(creation, kCreationOrder));
  // The 1.8 format checksums its metadata, and every reader in use opens it.
  const h5::Handle access = h5::file_access();
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  file_ = h5::Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, creation, access));
}

h5::Shape NetcdfFile::shape_of(const std::vector<std::string>& dimensions) const {
  h5::Shape shape;
  for (const std::string& name : dimensions) shape.push_back(dimensions_.at(name).size);
  return shape;
}

hid_t NetcdfFile::create(const Variable& variable, hid_t type, const void* fill) {
  const h5::Shape shape = shape_of(variable.dimensions);
  const int rank = static_cast<int>(shape.size());
  h5::Shape most = shape;
  h5::Shape chunk = variable.chunk;
  for (std::size_t axis = 0; axis < chunk.size(); ++axis) {
    // To netCDF, an empty dimension is an unlimited one.
    if (dimensions_.at(variable.dimensions[axis]).growable || shape[axis] == 0) {
      most[axis] = H5S_UNLIMITED;
    }
    const hsize_t wanted = chunk[axis] == 0 ? shape[axis] : chunk[axis];
    chunk[axis] = std::clamp<hsize_t>(wanted, 1, most[axis]);
  }
  const h5::Handle creation = creation_properties(H5P_DATASET_CREATE);
  if (!chunk.empty()) {
    check(H5Pset_chunk(creation, rank, chunk.data()));
    if (variable.shuffle) check(H5Pset_shuffle(creation));
    check(H5Pset_deflate(creation, 1));
  }
  if (fill != nullptr) check(H5Pset_fill_value(creation, type, fill));
  const h5::Handle space(H5Screate_simple(rank, shape.data(), most.data()));
  h5::Handle dataset(
      H5Dcreate2(file_, variable.name.c_str(), type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
  h5::set_attribute(dataset, "long_name", variable.meaning);
  return (entries_[variable.name] = {std::move(dataset), variable.dimensions}).dataset;
}

hid_t NetcdfFile::add_dimension(const std::string& name, const std::string& meaning, hid_t type,
                                hsize_t size, bool growable) {
  dimensions_[name] = {size, growable};
  const h5::Shape chunk = type == h5::text_type() ? h5::Shape{} : h5::Shape{4096};
  const hid_t scale = create({name, meaning, {name}, chunk}, type, nullptr);
  check(H5DSset_scale(scale, name.c_str()));
  return scale;
}

hid_t NetcdfFile::add_variable(const Variable& variable, hid_t type, const void* fill) {
  const hid_t dataset = create(variable, type, fill);
  for (unsigned axis = 0; axis < variable.dimensions.size(); ++axis) {
    check(H5DSattach_scale(dataset, (*this)[variable.dimensions[axis]], axis));
  }
  return dataset;
}

void NetcdfFile::grow(const std::string& dimension, hsize_t size) {
  if (size <= dimensions_.at(dimension).size) return;
  dimensions_.at(dimension).size = size;
  for (const auto& [name, entry] : entries_) {
    if (std::ranges::count(entry.dimensions, dimension) == 0) continue;
    check(H5Dset_extent(entry.dataset, shape_of(entry.dimensions).data()));
  }
}

void NetcdfFile::close() {
  check(H5Fflush(file_, H5F_SCOPE_LOCAL));
  for (auto& [name, entry] : entries_) entry.dataset.close();
  file_.close();
}

}  // namespace drmpc
