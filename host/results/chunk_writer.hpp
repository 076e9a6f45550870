// Compresses whole chunks itself, in HDF5's format but several times as fast as its zlib would.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "host/results/hdf5.hpp"

struct libdeflate_compressor;

namespace drmpc {

class ChunkWriter {
 public:
  ChunkWriter();

  /// `slab` must begin at the corner of a chunk. The rest of each chunk that it touches gets the
  /// fill value. The dataset's filters must be deflate, with or without shuffle before it.
  template <class Value>
  void write(hid_t dataset, const h5::Slab& slab, const std::vector<Value>& values) {
    write_bytes(dataset, slab, h5::type_of<Value>(), std::as_bytes(std::span(values)));
  }

 private:
  void write_bytes(hid_t dataset, const h5::Slab& slab, hid_t type,
                   std::span<const std::byte> bytes);

  std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor_;
  std::vector<std::byte> chunk_;
  std::vector<std::byte> shuffled_;
  std::vector<std::byte> packed_;
};

}  // namespace drmpc
