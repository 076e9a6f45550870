// The little of HDF5 that a study file needs, with ownership and exceptions.
#pragma once

#include <hdf5.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace drmpc::h5 {

using Shape = std::vector<hsize_t>;

/// The message is the library's, or the system's, reason. Callers add which file it was.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Stops the library from printing its errors. Each thread must call it before any other use.
void silence();

/// Passes on the result of a call, or throws if it failed.
hid_t check(hid_t result);

/// Owns an identifier of any kind.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t result) : id_(check(result)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  /// Unlike the destructor, this reports a failure to write what was cached.
  void close() { check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }
  operator hid_t() const { return id_; }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// Variable-length UTF-8, the only strings that xarray reads reliably.
hid_t text_type();

template <class Value>
hid_t type_of() {
  if constexpr (std::is_same_v<Value, std::string>) {
    return text_type();
  } else if constexpr (std::is_same_v<Value, double>) {
    return H5T_NATIVE_DOUBLE;
  } else if constexpr (std::is_same_v<Value, std::int8_t>) {
    return H5T_NATIVE_INT8;
  } else {
    static_assert(std::is_same_v<Value, std::int32_t> || std::is_same_v<Value, std::int64_t>);
    return sizeof(Value) == 4 ? H5T_NATIVE_INT32 : H5T_NATIVE_INT64;
  }
}

/// How study files are opened, to read or to write.
Handle file_access();
Handle open_to_read(const char* path);

/// A block of a dataset.
struct Slab {
  Shape start;
  Shape count;

  std::size_t size() const;
};

Shape shape_of(hid_t dataset);
void write_raw(hid_t dataset, const Slab& slab, hid_t type, const void* values);
void read_raw(hid_t dataset, const Slab& slab, hid_t type, void* values);

template <class Value>
void write(hid_t dataset, const Slab& slab, const std::vector<Value>& values) {
  write_raw(dataset, slab, type_of<Value>(), values.data());
}
template <>
void write(hid_t dataset, const Slab& slab, const std::vector<std::string>& values);

template <class Value>
std::vector<Value> read(hid_t dataset, const Slab& slab) {
  std::vector<Value> values(slab.size());
  read_raw(dataset, slab, type_of<Value>(), values.data());
  return values;
}
template <>
std::vector<std::string> read(hid_t dataset, const Slab& slab);

void set_attribute(hid_t object, const char* name, const std::string& text);
void set_attribute(hid_t object, const char* name, std::int32_t number);
void set_attribute(hid_t object, const char* name, const std::vector<std::int8_t>& numbers);
/// Empty if there is no such text.
std::string text_attribute(hid_t object, const char* name);
/// `fallback` if there is none.
std::int32_t integer_attribute(hid_t object, const char* name, std::int32_t fallback);

}  // namespace drmpc::h5
