// A PTX module, decoded. Only what nvcc makes of this project's kernels is known; the rest is
// refused.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <stdexcept>
#include <string>
#include <vector>

namespace ptx {

/// Text that cannot be read, or something that a kernel must not do.
class Fault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline constexpr int kLanes = 32;
/// A set of lanes, a bit for each.
using Lanes = std::uint32_t;
inline constexpr Lanes kAllLanes = ~Lanes{0};
/// A value is in the low bits. Its reader must mask off the rest.
using Register = std::array<std::uint64_t, kLanes>;

inline constexpr int kMostOperands = 5;
using Compute = void (*)(const std::array<const Register*, kMostOperands>& in, Register& out);

enum class Space : std::uint8_t { kGeneric, kGlobal, kLocal, kShared, kArguments, kTables };

/// A generic address is a global one, or an offset into the window of another space.
inline constexpr unsigned kWindowShift = 56;
constexpr std::uint64_t window_of(Space space) {
  return space <= Space::kGlobal ? 0
                                 : std::uint64_t{static_cast<std::uint8_t>(space)} << kWindowShift;
}

enum class Kind : std::uint8_t {
  kCompute,
  // These three compute too, but their result may be well defined even if an operand is unwritten.
  kAnd,
  kOr,
  kSelect,
  kPack,
  kUnpack,
  kLoad,
  kStore,
  kAtomicAdd,
  kShuffle,
  kButterfly,
  kAny,
  kBallot,
  kLeast,
  kWarpBarrier,
  kBlockBarrier,
  kBlockAny,
  kBranch,
  kCall,
  kReturn,
  kTrap,
  kFrameAddress,
  kThread,
  kBlock,
  kClock,
};

/// Bytes among a kernel's arguments, or in a function's frame of local memory.
struct Slot {
  int offset = 0;
  int size = 0;
};

/// Each count is of whole warps. A sector is 32 bytes, the unit in which a GPU moves memory.
struct Counts {
  std::int64_t instructions = 0;  ///< Without the moves.
  std::int64_t fp64 = 0;
  std::int64_t global_accesses = 0;
  std::int64_t global_sectors = 0;
  std::int64_t shared_accesses = 0;
  std::int64_t local_sectors = 0;
};

/// Registers are numbered within their function.
struct Instruction {
  Kind kind = Kind::kCompute;
  Compute compute = nullptr;
  int guard = -1;
  bool is_guard_negated = false;
  std::vector<int> results;
  std::vector<int> sources;  ///< An address comes first.

  Space space = Space::kGeneric;
  int bytes = 0;  ///< Of each value.
  bool is_signed = false;
  bool in_frame = false;  ///< Whether the address is from the function's frame.
  std::int64_t offset = 0;

  int target = 0;  ///< An instruction, or for a call a function.
  int rejoin = 0;  ///< Where the two sides of a branch must meet again.
  std::vector<Slot> arguments;
  Slot returned;

  bool is_move = false;  ///< Whether ptxas would fold it into another instruction.
  bool is_fp64 = false;
  bool is_rough = false;  ///< Single precision, or approximate: the mark of NVIDIA's maths library.
  int line = 0;           ///< In the PTX.
  int place = -1;         ///< In `Module::places`.
  mutable Counts counts;  ///< Of its runs so far.
};

struct Function {
  std::string name;
  bool is_kernel = false;
  std::vector<Slot> parameters;
  Slot returned;
  int frame_bytes = 0;
  int registers = 0;
  std::vector<std::pair<int, std::uint64_t>> constants;  ///< Registers that hold a literal.
  std::vector<Instruction> code;                         ///< Empty if it was only declared.
};

/// A line of the C++ source, and the place where its function was inlined, or -1.
struct Place {
  int file;
  int line;
  int inlined_at;
};

struct Module {
  std::string name;
  std::deque<Function> functions;
  std::vector<std::byte> tables;  ///< Its constant arrays.
  int shared_bytes = 0;           ///< The static shared memory. A launch's dynamic bytes follow.
  std::vector<Place> places;
  std::vector<std::string> files;  ///< By number.
};

/// Throws Fault.
Module parse(const std::string& name, const std::string& text);

}  // namespace ptx
