// Compresses whole chunks in HDF5's format, but several times as fast as its zlib would, and on any
// number of threads.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "host/storage/hdf5.hpp"

namespace drmpc {

struct Chunk {
  hid_t dataset;
  h5::Shape corner;
  std::vector<std::byte> bytes;

  void write() const;
};

class ChunkMaker {
 public:
  /// The dataset's filters must be deflate, with or without shuffle before it.
  ChunkMaker(hid_t dataset, hid_t type);

  /// The values of some consecutive sequences.
  struct Layer {
    h5::Shape count;
    std::span<const std::byte> bytes;
  };

  /// Adds to `chunks` those that the layers touch. They lie one after another along the second
  /// axis, from the corner `start`, and within one chunk's length of it. The rest of each chunk
  /// gets the fill value. It makes no call to HDF5.
  void make(const h5::Shape& start, std::span<const Layer> layers,
            std::vector<Chunk>& chunks) const;

 private:
  hid_t dataset_;
  h5::Shape shape_;
  std::vector<std::byte> fill_;
  bool is_shuffled_;
};

}  // namespace drmpc
