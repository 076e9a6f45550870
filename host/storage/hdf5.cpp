#include "host/storage/hdf5.hpp"

#include <functional>
#include <numeric>
#include <string_view>

namespace drmpc::h5 {
namespace {

/// The innermost error of this thread's stack, cut down to the system's words where it quotes them.
std::string last_error() {
  std::string reason = "unknown HDF5 error";
  const auto take_first = [](unsigned depth, const H5E_error2_t* error, void* out) {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(out) = error->desc;
    return herr_t{0};
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, take_first, &reason);
  constexpr std::string_view kQuote = "error message = '";
  const std::size_t quote = reason.find(kQuote);
  if (quote == std::string::npos) return reason;
  const std::size_t start = quote + kQuote.size();
  return reason.substr(start, reason.find('\'', start) - start);
}

/// The slab's place in the file, and its shape in memory.
std::pair<Handle, Handle> spaces(hid_t dataset, const Slab& slab) {
  Handle file(H5Dget_space(dataset));
  const int rank = static_cast<int>(slab.count.size());
  if (H5Sget_simple_extent_ndims(file) != rank) throw Error("a variable has the wrong dimensions");
  check(H5Sselect_hyperslab(file, H5S_SELECT_SET, slab.start.data(), nullptr, slab.count.data(),
                            nullptr));
  return {std::move(file), Handle(H5Screate_simple(rank, slab.count.data(), nullptr))};
}

void write_attribute(hid_t object, const char* name, hid_t type, const Handle& space,
                     const void* values) {
  const Handle attribute(H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, values));
}

Handle open_single_attribute(hid_t object, const char* name) {
  Handle attribute(H5Aopen(object, name, H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) {
    throw Error(std::string("the attribute ") + name + " is not a single value");
  }
  return attribute;
}

std::string take_text(char* text) {
  std::string copy = text == nullptr ? "" : text;
  H5free_memory(text);
  return copy;
}

}  // namespace

void silence() {
  // After a failed write, HDF5 1.10's exit handler crashes on the file that it could not close.
  [[maybe_unused]] static const herr_t kOnce = H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

hid_t check(hid_t result) {
  if (result < 0) throw Error(last_error());
  return result;
}

hid_t text_type() {
  static const hid_t kType = [] {
    const hid_t type = check(H5Tcopy(H5T_C_S1));
    check(H5Tset_size(type, H5T_VARIABLE));
    check(H5Tset_cset(type, H5T_CSET_UTF8));
    return type;
  }();
  return kType;
}

Handle file_access() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  // A file never changes once it has its name, and many cluster file systems refuse locks.
  check(H5Pset_file_locking(access, false, true));
  // Sequences are visited in order, so a cache of a few chunks serves, and memory stays flat.
  check(H5Pset_cache(access, 0, 3, std::size_t{4} << 20U, 1));
  H5AC_cache_config_t metadata{};
  metadata.version = H5AC__CURR_CACHE_CONFIG_VERSION;
  check(H5Pget_mdc_config(access, &metadata));
  metadata.set_initial_size = true;
  metadata.initial_size = metadata.min_size = metadata.max_size = std::size_t{256} << 10U;
  check(H5Pset_mdc_config(access, &metadata));
  return access;
}

Handle open_to_read(const char* path) {
  // HDF5 shares a file that a process opens twice through one driver, and refuses the second
  // opening if its settings differ. Where h5py uses this same library, it may have the file open
  // through the usual driver, so this takes another.
  const Handle access = file_access();
  check(H5Pset_fapl_stdio(access));
  return Handle(H5Fopen(path, H5F_ACC_RDONLY, access));
}

std::size_t Slab::size() const {
  return std::accumulate(count.begin(), count.end(), std::size_t{1}, std::multiplies<>());
}

Shape shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  Shape shape(check(H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

void write_raw(hid_t dataset, const Slab& slab, hid_t type, const void* values) {
  // Without a small buffer, HDF5 would clear two megabytes for each write of a few names.
  const Handle transfer(H5Pcreate(H5P_DATASET_XFER));
  check(H5Pset_buffer(transfer, std::size_t{16} << 10U, nullptr, nullptr));
  if (slab.size() == 0) return;
  const auto [file, memory] = spaces(dataset, slab);
  check(H5Dwrite(dataset, type, memory, file, transfer, values));
}

void read_raw(hid_t dataset, const Slab& slab, hid_t type, void* values) {
  if (slab.size() == 0) return;
  const auto [file, memory] = spaces(dataset, slab);
  check(H5Dread(dataset, type, memory, file, H5P_DEFAULT, values));
}

template <>
void write(hid_t dataset, const Slab& slab, const std::vector<std::string>& values) {
  std::vector<const char*> pointers;
  pointers.reserve(values.size());
  for (const std::string& value : values) pointers.push_back(value.c_str());
  write_raw(dataset, slab, text_type(), static_cast<const void*>(pointers.data()));
}

template <>
std::vector<std::string> read(hid_t dataset, const Slab& slab) {
  std::vector<char*> pointers(slab.size());
  read_raw(dataset, slab, text_type(), static_cast<void*>(pointers.data()));
  std::vector<std::string> values;
  values.reserve(pointers.size());
  for (char* pointer : pointers) values.push_back(take_text(pointer));
  return values;
}

void set_attribute(hid_t object, const char* name, const std::string& text) {
  const char* pointer = text.c_str();
  write_attribute(object, name, text_type(), Handle(H5Screate(H5S_SCALAR)),
                  static_cast<const void*>(&pointer));
}

void set_attribute(hid_t object, const char* name, std::int32_t number) {
  write_attribute(object, name, H5T_NATIVE_INT32, Handle(H5Screate(H5S_SCALAR)), &number);
}

void set_attribute(hid_t object, const char* name, const std::vector<std::int8_t>& numbers) {
  const hsize_t count = numbers.size();
  write_attribute(object, name, H5T_NATIVE_INT8, Handle(H5Screate_simple(1, &count, nullptr)),
                  numbers.data());
}

std::string text_attribute(hid_t object, const char* name) {
  if (check(H5Aexists(object, name)) == 0) return "";
  const Handle attribute = open_single_attribute(object, name);
  const Handle type(H5Aget_type(attribute));
  if (H5Tget_class(type) != H5T_STRING) return "";
  // The netCDF library saves the attribute again as a fixed-length string.
  if (H5Tis_variable_str(type) <= 0) {
    std::string fixed(H5Tget_size(type), '\0');
    check(H5Aread(attribute, type, fixed.data()));
    return fixed.substr(0, fixed.find('\0'));
  }
  char* text = nullptr;
  check(H5Aread(attribute, type, static_cast<void*>(&text)));
  return take_text(text);
}

std::int32_t integer_attribute(hid_t object, const char* name, std::int32_t fallback) {
  if (check(H5Aexists(object, name)) == 0) return fallback;
  std::int32_t number = 0;
  check(H5Aread(open_single_attribute(object, name), H5T_NATIVE_INT32, &number));
  return number;
}

}  // namespace drmpc::h5
