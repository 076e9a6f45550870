// Device and pinned memory. Each allocation starts poisoned and ends at a page that cannot be
// touched.
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>

#include "tests/emulator/internals.hpp"

namespace emulator {
namespace {

constexpr std::size_t kPage = 4096;
constexpr std::size_t kAlignment = 256;
/// NaN as a double, and a huge index as two ints.
constexpr std::uint64_t kPoison = 0x7ff7'a5a5'7ff7'a5a5;

struct Allocation {
  Space space;
  int device;
  std::size_t bytes;
  std::byte* pages;
  std::size_t page_bytes;                   ///< Without the guard.
  std::unique_ptr<std::uint8_t[]> written;  ///< A mark for each byte, if PTX is executed.
};

std::map<const std::byte*, Allocation>& allocations() {
  static std::map<const std::byte*, Allocation> all;
  return all;
}

std::size_t rounded(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

/// The allocation that holds or ends at `address`, if any.
const std::pair<const std::byte* const, Allocation>* holder(const std::byte* address) {
  const auto after = allocations().upper_bound(address);
  if (after == allocations().begin()) return nullptr;
  const auto& found = *std::prev(after);
  return address <= found.first + found.second.bytes ? &found : nullptr;
}

}  // namespace

std::size_t free_bytes() {
  std::size_t free = std::stoull(setting("MEMORY", "1000000000"));
  for (const auto& [start, one] : allocations()) {
    if (one.space == Space::kDevice && one.device == current_device())
      free -= std::min(free, one.bytes);
  }
  return free;
}

void* allocate(Space space, std::size_t bytes) {
  const std::size_t hidden = std::stoull(setting("TAKEN", "0"));
  if (space == Space::kDevice && bytes + hidden > free_bytes()) return nullptr;
  const std::size_t size = rounded(std::max<std::size_t>(bytes, 1), kPage);
  auto* pages = static_cast<std::byte*>(
      ::mmap(nullptr, size + kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  if (pages == MAP_FAILED) return nullptr;
  // A stand-in leaves its gigabytes untouched, and so reads zeros.
  if (!is_stand_in())
    std::fill_n(reinterpret_cast<std::uint64_t*>(pages), size / sizeof(kPoison), kPoison);
  std::byte* start = pages + size - rounded(bytes, kAlignment);
  ASAN_POISON_MEMORY_REGION(pages, size);
  ASAN_UNPOISON_MEMORY_REGION(start, bytes);
  ::mprotect(pages + size, kPage, PROT_NONE);
  if (space == Space::kDevice && !is_stand_in()) ::mprotect(pages, size, PROT_NONE);
  allocations()[start] = {
      space, current_device(),
      bytes, pages,
      size,  has_real_code() ? std::make_unique<std::uint8_t[]>(bytes) : nullptr};
  return start;
}

bool release(Space space, void* memory) {
  const auto found = allocations().find(static_cast<std::byte*>(memory));
  if (found == allocations().end() || found->second.space != space) return false;
  ASAN_UNPOISON_MEMORY_REGION(found->second.pages, found->second.page_bytes);
  ::munmap(found->second.pages, found->second.page_bytes + kPage);
  allocations().erase(found);
  return true;
}

Space space_of(const void* start, std::size_t bytes) {
  const auto* address = static_cast<const std::byte*>(start);
  const auto* found = holder(address);
  if (found == nullptr) return Space::kPageable;
  const Allocation& one = found->second;
  if (address + bytes > found->first + one.bytes) fault("a range overruns its allocation");
  if (one.space == Space::kDevice && one.device != current_device()) {
    fault("a pointer belongs to another device");
  }
  return one.space;
}

ptx::Region device_region(std::uint64_t address) {
  const auto* found = holder(std::bit_cast<const std::byte*>(address));
  if (found == nullptr || found->second.space != Space::kDevice) return {};
  const auto& [start, one] = *found;
  return {std::bit_cast<std::uint64_t>(start), one.bytes, one.pages + (start - one.pages),
          one.written.get()};
}

void note_written(const void* start, std::size_t bytes) {
  const auto address = std::bit_cast<std::uint64_t>(start);
  const ptx::Region region = device_region(address);
  if (region.written != nullptr) std::fill_n(region.written + (address - region.address), bytes, 1);
}

std::function<void()> watch_memory(int device) {
  std::map<const std::byte*, std::vector<std::byte>> copies;
  for (const auto& [start, one] : allocations()) {
    if (one.space == Space::kDevice && one.device == device && one.written)
      copies[start].assign(start, start + one.bytes);
  }
  return [before = std::move(copies)] {
    for (const auto& [start, old] : before) {
      for (std::size_t at = 0; at + sizeof(int) <= old.size(); at += sizeof(int)) {
        if (std::memcmp(start + at, &old[at], sizeof(int)) != 0)
          note_written(start + at, sizeof(int));
      }
    }
  };
}

void open_memory(int device, bool open) {
  if (is_stand_in()) return;  // A stand-in's mprotect calls would count as the host's time.
  for (const auto& [start, one] : allocations()) {
    if (one.space != Space::kDevice || one.device != device) continue;
    ::mprotect(one.pages, one.page_bytes, open ? PROT_READ | PROT_WRITE : PROT_NONE);
  }
}

__attribute__((no_sanitize("address"))) void copy_bytes(void* to, const void* from,
                                                        std::size_t bytes) {
  auto* target =
      static_cast<volatile std::byte*>(to);  // volatile, or this becomes a checked memcpy
  for (std::size_t i = 0; i < bytes; ++i) target[i] = static_cast<const std::byte*>(from)[i];
  note_written(to, bytes);
}

void refuse_host_pointers(const void* bytes, std::size_t size, const char* what) {
  // Stacks, heaps and programs all lie in this range. No double does, and no likely pair of ints.
  constexpr std::uintptr_t kLowest = 0x5000'0000'0000;
  constexpr std::uintptr_t kHighest = 0x8000'0000'0000;
  const std::scoped_lock lock(host_lock());
  for (std::size_t offset = 0; offset + sizeof(void*) <= size; offset += sizeof(void*)) {
    std::byte* pointer = nullptr;
    std::memcpy(static_cast<void*>(&pointer), static_cast<const std::byte*>(bytes) + offset,
                sizeof(void*));
    const auto address = reinterpret_cast<std::uintptr_t>(pointer);
    if (address < kLowest || address >= kHighest || space_of(pointer, 0) == Space::kDevice)
      continue;
    if (::msync(pointer - address % kPage, 1, MS_ASYNC) == 0) {
      fault(std::string(what) + " holds a host pointer");
    }
  }
}

}  // namespace emulator
