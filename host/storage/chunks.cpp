#include "host/storage/chunks.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <memory>

namespace drmpc {
namespace {

/// The part of a slab that lies in one chunk.
struct Piece {
  const h5::Shape& slab;
  const h5::Shape& chunk;
  std::size_t value_size;
  h5::Shape corner = h5::Shape(slab.size());  ///< Relative to the slab's corner.

  /// `from` and `to` number the rows of the axes before `axis`, in the slab and in the chunk.
  void copy(const std::byte* values, std::byte* out, std::size_t axis = 0, hsize_t from = 0,
            hsize_t to = 0) const {
    if (corner[axis] >= slab[axis]) return;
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

std::vector<std::byte> deflated(std::span<const std::byte> bytes) {
  thread_local const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)>
      kCompressor(libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  thread_local std::vector<std::byte> buffer;
  if (!kCompressor) throw std::bad_alloc();
  buffer.resize(
      std::max(buffer.size(), libdeflate_zlib_compress_bound(kCompressor.get(), bytes.size())));
  return {buffer.data(),
          buffer.data() + libdeflate_zlib_compress(kCompressor.get(), bytes.data(), bytes.size(),
                                                   buffer.data(), buffer.size())};
}

}  // namespace

void Chunk::write() const {
  h5::check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, corner.data(), bytes.size(), bytes.data()));
}

ChunkMaker::ChunkMaker(hid_t dataset, hid_t type)
    : dataset_(dataset), shape_(h5::shape_of(dataset)), fill_(H5Tget_size(type)) {
  const h5::Handle creation(H5Dget_create_plist(dataset));
  h5::check(H5Pget_chunk(creation, static_cast<int>(shape_.size()), shape_.data()));
  h5::check(H5Pget_fill_value(creation, type, fill_.data()));
  is_shuffled_ = h5::check(H5Pget_nfilters(creation)) > 1;
}

void ChunkMaker::make(const h5::Shape& start, std::span<const Layer> layers,
                      std::vector<Chunk>& chunks) const {
  h5::Shape widest(shape_.size());
  for (const Layer& layer : layers)
    std::ranges::transform(widest, layer.count, widest.begin(), std::ranges::max);
  Piece piece{widest, shape_, fill_.size()};
  const std::size_t size = h5::Slab{{}, shape_}.size() * piece.value_size;
  thread_local std::vector<std::byte> buffer;
  buffer.resize(std::max(buffer.size(), 2 * size));
  const std::span plain(buffer.data(), size);
  const std::span shuffled(buffer.data() + size, size);
  do {
    std::ranges::copy(fill_, plain.begin());
    repeat_start(plain, piece.value_size);
    std::byte* out = plain.data();
    for (const Layer& layer : layers) {
      Piece{layer.count, shape_, piece.value_size, piece.corner}.copy(layer.bytes.data(), out);
      out += size / shape_[1] * layer.count[1];
    }
    if (is_shuffled_) shuffle(plain, piece.value_size, shuffled.data());
    h5::Shape corner = start;
    std::ranges::transform(corner, piece.corner, corner.begin(), std::plus());
    chunks.push_back({dataset_, corner, deflated(is_shuffled_ ? shuffled : plain)});
  } while (piece.advance());
}

}  // namespace drmpc
