#include "host/results/packing.hpp"

#include <zstd.h>

#include <memory>
#include <new>

namespace drmpc {

std::string compress(std::string_view bytes) {
  thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> kContext(
      ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!kContext) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(kContext.get(), ZSTD_c_compressionLevel, -3);
  ZSTD_CCtx_setParameter(kContext.get(), ZSTD_c_checksumFlag, 1);
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  const std::size_t size =
      ZSTD_compress2(kContext.get(), packed.data(), packed.size(), bytes.data(), bytes.size());
  // The output has the worst-case size, so only allocation can fail.
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  packed.resize(size);
  return packed;
}

std::optional<std::string> decompress(std::string_view bytes) {
  // A block of four bytes holds at most ZSTD_BLOCKSIZE_MAX. The codes for errors are larger still.
  const std::uint64_t size = ZSTD_getFrameContentSize(bytes.data(), bytes.size());
  if (size == 0 || size > bytes.size() / 4 * ZSTD_BLOCKSIZE_MAX) return {};
  std::string whole(size, '\0');
  if (ZSTD_decompress(whole.data(), size, bytes.data(), bytes.size()) != size) return {};
  return whole;
}

}  // namespace drmpc
