#include "host/results/chunk_writer.hpp"

#include <libdeflate.h>

#include <algorithm>

namespace drmpc {
namespace {

/// The part of a slab that lies in one chunk.
struct Piece {
  const h5::Shape& slab;
  const h5::Shape& chunk;
  std::size_t value_size;
  h5::Shape corner = h5::Shape(slab.size());  ///< From the slab's.

  /// `from` and `to` number the rows of the axes before `axis`, in the slab and in the chunk.
  void copy(const std::byte* values, std::byte* out, std::size_t axis = 0, hsize_t from = 0,
            hsize_t to = 0) const {
    const hsize_t count = std::min(chunk[axis], slab[axis] - corner[axis]);
    from = from * slab[axis] + corner[axis];
    to *= chunk[axis];
    if (axis + 1 == slab.size()) {
      std::copy_n(values + from * value_size, count * value_size, out + to * value_size);
      return;
    }
    for (hsize_t i = 0; i < count; ++i) copy(values, out, axis + 1, from + i, to + i);
  }

  /// Moves to the next chunk. Returns false after the last.
  bool advance() {
    for (std::size_t axis = slab.size(); axis-- > 0; corner[axis] = 0) {
      corner[axis] += chunk[axis];
      if (corner[axis] < slab[axis]) return true;
    }
    return false;
  }
};

/// Repeats the first `length` bytes to the end.
void repeat_start(std::span<std::byte> bytes, std::size_t length) {
  for (; length < bytes.size(); length *= 2)
    std::copy_n(bytes.begin(), std::min(length, bytes.size() - length), &bytes[length]);
}

/// Puts the first bytes of all values first, then the second bytes, and so on.
void shuffle(std::span<const std::byte> bytes, std::size_t value_size, std::byte* out) {
  for (std::size_t place = 0; place < value_size; ++place) {
    for (std::size_t i = place; i < bytes.size(); i += value_size) *out++ = bytes[i];
  }
}

}  // namespace

ChunkWriter::ChunkWriter()
    : compressor_(libdeflate_alloc_compressor(1), libdeflate_free_compressor) {
  if (!compressor_) throw std::bad_alloc();
}

void ChunkWriter::write_bytes(hid_t dataset, const h5::Slab& slab, hid_t type,
                              std::span<const std::byte> bytes) {
  const h5::Handle creation(H5Dget_create_plist(dataset));
  h5::Shape shape(slab.count.size());
  h5::check(H5Pget_chunk(creation, static_cast<int>(shape.size()), shape.data()));
  const bool is_shuffled = h5::check(H5Pget_nfilters(creation)) > 1;
  Piece piece{slab.count, shape, H5Tget_size(type)};
  const std::size_t size = h5::Slab{{}, shape}.size() * piece.value_size;
  chunk_.resize(std::max(size, chunk_.size()));
  shuffled_.resize(chunk_.size());
  packed_.resize(libdeflate_zlib_compress_bound(compressor_.get(), chunk_.size()));
  do {
    h5::check(H5Pget_fill_value(creation, type, chunk_.data()));
    repeat_start({chunk_.data(), size}, piece.value_size);
    piece.copy(bytes.data(), chunk_.data());
    if (is_shuffled) shuffle({chunk_.data(), size}, piece.value_size, shuffled_.data());
    const std::size_t packed =
        libdeflate_zlib_compress(compressor_.get(), (is_shuffled ? shuffled_ : chunk_).data(), size,
                                 packed_.data(), packed_.size());
    h5::Shape corner = slab.start;
    std::ranges::transform(corner, piece.corner, corner.begin(), std::plus());
    h5::check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, corner.data(), packed, packed_.data()));
  } while (piece.advance());
}

}  // namespace drmpc
