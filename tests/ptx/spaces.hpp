// The memory that one warp can reach.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>

#include "tests/ptx/machine.hpp"

namespace ptx {

template <class Body>
void for_lanes(Lanes lanes, Body body) {
  for (; lanes != 0; lanes &= lanes - 1) body(std::countr_zero(lanes));
}

inline Space space_of(std::uint64_t address) { return static_cast<Space>(address >> kWindowShift); }

/// The number of distinct aligned blocks of `Unit` bytes in which the lanes' addresses lie.
template <int Unit>
int count_distinct(const Register& addresses, Lanes lanes) {
  Register runs;
  auto* end = runs.begin();
  for_lanes(lanes, [&](int lane) {
    if (end == runs.begin() || addresses[lane] / Unit != end[-1]) *end++ = addresses[lane] / Unit;
  });
  if (!std::is_sorted(runs.begin(), end)) std::sort(runs.begin(), end);
  return static_cast<int>(std::unique(runs.begin(), end) - runs.begin());
}

/// Memory that the machine provides.
struct Storage {
  explicit Storage(std::size_t size) : bytes(size, std::byte{0xff}), written(size) {}
  explicit Storage(std::vector<std::byte> values)
      : bytes(std::move(values)), written(bytes.size(), 1) {}

  Region as(Space space) { return {window_of(space), bytes.size(), bytes.data(), written.data()}; }

  std::vector<std::byte> bytes;
  std::vector<std::uint8_t> written;
};

/// What the warps of a block have in common.
struct Block {
  const Module& module;
  const Launch& launch;
  unsigned index;
  Storage arguments;
  Storage tables{module.tables};
  Storage shared{module.shared_bytes + launch.shared_bytes};
  bool any_now = false;  ///< Whether any thread has voted at the barrier that is filling.
  bool any_last = false;
};

class Spaces {
 public:
  // The 64 keeps the lanes' stacks out of one cache set.
  static constexpr int kStackBytes = (16 << 10) + 64;

  explicit Spaces(Block& block) : block_(block) {}

  /// Makes the stack end at `top`. Any new bytes are unwritten.
  void move_top(int top) {
    if (top > kStackBytes) throw Fault("the stack overflows");
    for (int lane = 0; lane < kLanes && top > top_; ++lane)
      std::fill_n(&stacks_.written[lane * kStackBytes + top_], top - top_, 0);
    top_ = top;
  }
  int top() const { return top_; }

  void copy_on_stack(Lanes lanes, int from, int to, int size) {
    for_lanes(lanes, [&](int lane) {
      const int own = lane * kStackBytes;
      std::copy_n(&stacks_.bytes[own + from], size, &stacks_.bytes[own + to]);
      std::copy_n(&stacks_.written[own + from], size, &stacks_.written[own + to]);
    });
  }

  /// Calls `visit(lane, bytes, their marks of being written)` for the generic address of each lane.
  template <class Visit>
  void reach(const Register& addresses, Lanes lanes, std::size_t size, bool to_write, Visit visit) {
    Region whole;
    std::size_t apart = 0;  // The distance between the lanes' copies of the region.
    for_lanes(lanes, [&](int lane) {
      const std::uint64_t address = addresses[lane];
      if (address - whole.address >= whole.size) {
        whole = region_at(address, to_write);
        apart = whole.address == window_of(Space::kLocal) ? kStackBytes : 0;
      }
      const std::uint64_t offset = address - whole.address;
      if ((address & (size - 1)) != 0) throw Fault("an access is misaligned");
      if (offset >= whole.size || size > whole.size - offset)
        throw Fault("an access is out of bounds");
      visit(lane, whole.bytes + lane * apart + offset, whole.written + lane * apart + offset);
    });
  }

  /// Counts one access by a warp. Local memory holds each word for all 32 lanes, side by side.
  static void count(const Register& addresses, Lanes lanes, int size, Counts& counts) {
    constexpr int kSector = 32;
    const Space space = space_of(addresses[std::countr_zero(lanes)]);
    if (space == Space::kLocal) counts.local_sectors += (size + 3) / 4 * 4;
    if (space == Space::kShared) ++counts.shared_accesses;
    if (space != Space::kGeneric) return;
    ++counts.global_accesses;
    counts.global_sectors += count_distinct<kSector>(addresses, lanes);
  }

 private:
  Region region_at(std::uint64_t address, bool to_write) {
    const Space space = space_of(address);
    if (space == Space::kLocal) {
      return {window_of(space), static_cast<std::size_t>(top_), stacks_.bytes.data(),
              stacks_.written.data()};
    }
    if (space == Space::kShared) return block_.shared.as(space);
    if (space == Space::kArguments || space == Space::kTables) {
      if (to_write) throw Fault("a store goes to constant memory");
      return (space == Space::kTables ? block_.tables : block_.arguments).as(space);
    }
    if (address - last_.address >= last_.size) last_ = block_.launch.allocation_at(address);
    return last_;
  }

  Block& block_;
  Storage stacks_{std::size_t{kLanes} * kStackBytes};
  int top_ = 0;
  Region last_;
};

}  // namespace ptx
