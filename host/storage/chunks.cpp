#include "host/storage/chunks.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <memory>

#include "host/support/bytes.hpp"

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

void unshuffle(std::span<const std::byte> bytes, std::size_t value_size, std::byte* out) {
  const std::byte* from = bytes.data();
  for (std::size_t place = 0; place < value_size; ++place) {
    for (std::size_t i = place; i < bytes.size(); i += value_size) out[i] = *from++;
  }
}

void inflate(std::span<const std::byte> bytes, std::span<std::byte> out) {
  thread_local const std::unique_ptr<libdeflate_decompressor,
                                     decltype(&libdeflate_free_decompressor)>
      kDecompressor(libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!kDecompressor) throw std::bad_alloc();
  if (libdeflate_zlib_decompress(kDecompressor.get(), bytes.data(), bytes.size(), out.data(),
                                 out.size(), nullptr) != LIBDEFLATE_SUCCESS)
    throw h5::Error("a chunk cannot be decompressed");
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
  const auto encode = [&](std::span<const std::byte> values) {
    if (is_shuffled_) shuffle(values, piece.value_size, shuffled.data());
    return deflated(is_shuffled_ ? shuffled : values);
  };
  if (layers.size() == 1 && widest == shape_) {
    const std::span<const std::byte> values = layers.front().bytes;
    if (!repeats_one_value(values, piece.value_size)) {
      chunks.push_back({dataset_, start, encode(values)});
      return;
    }
    // Many variables never change in a study, so the last such chunk is kept for use again.
    const std::scoped_lock lock(last_constant_->mutex);
    if (!std::ranges::equal(last_constant_->value, values.first(piece.value_size))) {
      last_constant_->value.assign(values.begin(), values.begin() + std::ssize(fill_));
      last_constant_->bytes = encode(values);
    }
    chunks.push_back({dataset_, start, last_constant_->bytes});
    return;
  }
  do {
    std::ranges::copy(fill_, plain.begin());
    repeat_start(plain, piece.value_size);
    std::byte* out = plain.data();
    for (const Layer& layer : layers) {
      Piece{layer.count, shape_, piece.value_size, piece.corner}.copy(layer.bytes.data(), out);
      out += size / shape_[1] * layer.count[1];
    }
    h5::Shape corner = start;
    std::ranges::transform(corner, piece.corner, corner.begin(), std::plus());
    chunks.push_back({dataset_, corner, encode(plain)});
  } while (piece.advance());
}

ChunkReader::ChunkReader(hid_t dataset, hid_t type)
    : dataset_(dataset), value_size_(H5Tget_size(type)) {
  const h5::Handle creation(H5Dget_create_plist(dataset));
  const auto filter = [&](unsigned index) {
    return H5Pget_filter2(creation, index, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
  };
  if (H5Pget_nfilters(creation) != 2 || filter(0) != H5Z_FILTER_SHUFFLE ||
      filter(1) != H5Z_FILTER_DEFLATE || H5Tequal(h5::Handle(H5Dget_type(dataset)), type) <= 0)
    return;
  shape_ = h5::shape_of(dataset);
  h5::check(H5Pget_chunk(creation, static_cast<int>(shape_.size()), shape_.data()));
}

bool ChunkReader::read(const h5::Slab& slab, void* values) {
  if (slab.count.size() != shape_.size() || shape_.size() < 2 || slab.count[1] > shape_[1])
    return false;
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    if (slab.start[axis] % shape_[axis] != 0 || (axis != 1 && slab.count[axis] != shape_[axis]))
      return false;
  }
  hsize_t stored_size = 0;
  if (H5Dget_chunk_storage_size(dataset_, slab.start.data(), &stored_size) < 0 || stored_size == 0)
    return false;
  std::vector<std::byte> stored(stored_size);
  std::uint32_t skipped_filters = 0;
  h5::check(
      H5Dread_chunk(dataset_, H5P_DEFAULT, slab.start.data(), &skipped_filters, stored.data()));
  if (skipped_filters != 0) return false;
  if (stored != last_stored_) {
    std::vector<std::byte> shuffled(h5::Slab{{}, shape_}.size() * value_size_);
    inflate(stored, shuffled);
    last_values_.resize(shuffled.size());
    unshuffle(shuffled, value_size_, last_values_.data());
    last_stored_ = std::move(stored);
  }
  std::copy_n(last_values_.begin(), slab.size() * value_size_, static_cast<std::byte*>(values));
  return true;
}

}  // namespace drmpc
