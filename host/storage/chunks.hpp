// Compresses and decompresses whole chunks in HDF5's format, but several times as fast as its zlib
// would, and on any number of threads.
#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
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

  struct ConstantChunk {
    std::mutex mutex;
    std::vector<std::byte> value;
    std::vector<std::byte> bytes;
  };
  std::unique_ptr<ConstantChunk> last_constant_ = std::make_unique<ConstantChunk>();
};

/// Reads whole chunks past HDF5's filters. A chunk that repeats the last is not decompressed again.
class ChunkReader {
 public:
  ChunkReader(hid_t dataset, hid_t type);

  /// Returns false, and reads nothing, unless the slab is the first sequences of one chunk that
  /// was shuffled and deflated.
  bool read(const h5::Slab& slab, void* values);

 private:
  hid_t dataset_;
  std::size_t value_size_;
  h5::Shape shape_;  ///< Of a chunk. It is empty if the dataset has other filters.
  std::vector<std::byte> last_stored_;
  std::vector<std::byte> last_values_;
};

}  // namespace drmpc
