// Writes a flat HDF5 file that is also valid netCDF-4: every axis has a dimension scale, and the
// order of creation is tracked.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "host/storage/hdf5.hpp"

namespace drmpc {

class NetcdfFile {
 public:
  struct Variable {
    std::string name;
    std::string meaning;
    std::vector<std::string> dimensions;
    /// Left empty, the variable is stored whole and uncompressed. Otherwise a 0 is a whole axis.
    h5::Shape chunk = {};
    bool shuffle = true;  ///< Whether to group bytes by significance before compressing.
  };

  explicit NetcdfFile(const std::filesystem::path& path);

  hid_t root() const { return file_; }
  hid_t operator[](const std::string& name) const { return entries_.at(name).dataset; }

  /// Adds a dimension, with a variable of the same name and of this `type` to label it.
  hid_t add_dimension(const std::string& name, const std::string& meaning, hid_t type, hsize_t size,
                      bool growable = false);
  /// `fill` points to the value of what is never written, or is null.
  hid_t add_variable(const Variable& variable, hid_t type, const void* fill = nullptr);
  /// Lengthens a growable dimension in every variable that has it.
  void grow(const std::string& dimension, hsize_t size);
  void close();

 private:
  struct Dimension {
    hsize_t size;
    bool growable;
  };
  struct Entry {
    h5::Handle dataset;
    std::vector<std::string> dimensions;
  };

  hid_t create(const Variable& variable, hid_t type, const void* fill);
  h5::Shape shape_of(const std::vector<std::string>& dimensions) const;

  h5::Handle file_;
  std::map<std::string, Dimension> dimensions_;
  std::map<std::string, Entry> entries_;
};

}  // namespace drmpc
