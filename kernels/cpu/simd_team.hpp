// One CPU thread with the SIMD lanes of the instruction set that this file is compiled for.
#pragma once

#include <hwy/highway.h>

#include <cstdint>

#include "kernels/core/team.hpp"
#include "kernels/cpu/kernels.hpp"

// The build names the namespace after the instruction set, which keeps the sets' symbols apart.
namespace drmpc::DRMPC_INSTRUCTION_SET {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kCpuLanes>;

struct PackMask {
  hn::Mask<Tag> raw;

  DRMPC_INLINE friend PackMask operator&&(PackMask a, PackMask b) { return {And(a.raw, b.raw)}; }
  DRMPC_INLINE friend PackMask operator||(PackMask a, PackMask b) { return {Or(a.raw, b.raw)}; }
  DRMPC_INLINE friend PackMask operator!(PackMask a) { return {Not(a.raw)}; }
};

struct Pack {
  hn::Vec<Tag> raw;

#if HWY_ARCH_ARM  // Its vectors have a constructor, which would leave `{}` unset.
  DRMPC_INLINE Pack() : Pack(0.0) {}
#else
  Pack() = default;
#endif
  DRMPC_INLINE Pack(hn::Vec<Tag> vector) : raw(vector) {}
  DRMPC_INLINE Pack(double value) : raw(hn::Set(Tag{}, value)) {}

  DRMPC_INLINE friend Pack operator+(Pack a, Pack b) { return Add(a.raw, b.raw); }
  DRMPC_INLINE friend Pack operator-(Pack a, Pack b) { return Sub(a.raw, b.raw); }
  DRMPC_INLINE friend Pack operator*(Pack a, Pack b) { return Mul(a.raw, b.raw); }
  DRMPC_INLINE friend Pack operator/(Pack a, Pack b) { return Div(a.raw, b.raw); }
  DRMPC_INLINE friend Pack operator-(Pack a) { return Neg(a.raw); }
  DRMPC_INLINE friend PackMask operator<(Pack a, Pack b) { return {Lt(a.raw, b.raw)}; }
  DRMPC_INLINE friend PackMask operator>(Pack a, Pack b) { return {Gt(a.raw, b.raw)}; }
  DRMPC_INLINE friend PackMask operator<=(Pack a, Pack b) { return {Le(a.raw, b.raw)}; }
  DRMPC_INLINE friend PackMask operator>=(Pack a, Pack b) { return {Ge(a.raw, b.raw)}; }
  DRMPC_INLINE friend PackMask operator==(Pack a, Pack b) { return {Eq(a.raw, b.raw)}; }
};

DRMPC_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return MulAdd(a.raw, b.raw, c.raw); }
DRMPC_INLINE Pack magnitude(Pack a) { return Abs(a.raw); }
DRMPC_INLINE Pack square_root(Pack a) { return Sqrt(a.raw); }
DRMPC_INLINE Pack select(PackMask condition, Pack yes, Pack no) {
  return IfThenElse(condition.raw, yes.raw, no.raw);
}
DRMPC_INLINE Pack where(PackMask condition, Pack value) {
  return IfThenElseZero(condition.raw, value.raw);
}
DRMPC_INLINE Pack power_of_two(Pack whole) {
  const auto bits = BitCast(hn::RebindToUnsigned<Tag>{}, (whole + (0x1p52 + 1023)).raw);
  return BitCast(Tag{}, hn::ShiftLeft<52>(bits));
}
DRMPC_INLINE Pack take_exponent(Pack& value) {
  const hn::RebindToUnsigned<Tag> words;
  const auto bits = Sub(BitCast(words, value.raw), Set(words, kRootOfHalfBits & kFractionBits));
  value = BitCast(Tag{}, Add(And(bits, Set(words, kFractionBits)), Set(words, kRootOfHalfBits)));
  const Pack lifted =
      BitCast(Tag{}, Or(hn::ShiftRight<52>(bits), BitCast(words, Pack(0x1p52).raw)));
  return lifted - (0x1p52 + 1022);
}

struct Words {
  using Lanes = hn::RebindToUnsigned<Tag>;
  hn::Vec<Lanes> raw;

  DRMPC_INLINE explicit Words(hn::Vec<Lanes> vector) : raw(vector) {}
  DRMPC_INLINE explicit Words(std::uint32_t value) : raw(hn::Set(Lanes{}, value)) {}
  DRMPC_INLINE friend Words operator^(Words a, Words b) { return Words(Xor(a.raw, b.raw)); }
};

/// Adding 2^52 to a whole number leaves it in the low bits.
DRMPC_INLINE Words whole_number(Pack value) {
  return Words(BitCast(Words::Lanes{}, (value + 0x1p52).raw)) ^
         Words(BitCast(Words::Lanes{}, Pack(0x1p52).raw));
}
DRMPC_INLINE Words high_half(Words word) { return Words(hn::ShiftRight<32>(word.raw)); }
DRMPC_INLINE Words wide_product(Words word, std::uint32_t factor) {
#if HWY_TARGET == HWY_SCALAR  // Its one lane cannot be split into halves.
  return Words(Set(Words::Lanes{}, drmpc::wide_product(GetLane(word.raw), factor)));
#else
  const hn::Repartition<std::uint32_t, Tag> halves;
  return Words(MulEven(BitCast(halves, word.raw), Set(halves, factor)));
#endif
}
DRMPC_INLINE Pack low_bits(Words word, unsigned dropped) {
  const auto bits = ShiftRightSame(And(word.raw, Words(~0U).raw), static_cast<int>(dropped));
  return Pack(BitCast(Tag{}, Or(bits, BitCast(Words::Lanes{}, Pack(0x1p52).raw)))) - 0x1p52;
}
DRMPC_INLINE Pack look_up(const double* table, Pack index) {
  return GatherIndex(Tag{}, table, BitCast(hn::RebindToSigned<Tag>{}, whole_number(index).raw));
}

template <class Function>
__attribute__((noinline)) Pack lane_by_lane(Pack a, Pack b, Function function) {
  double first[kCpuLanes];
  double second[kCpuLanes];
  hn::StoreU(a.raw, Tag{}, first);
  hn::StoreU(b.raw, Tag{}, second);
  for (std::size_t i = 0; i < hn::MaxLanes(Tag{}); ++i) first[i] = function(first[i], second[i]);
  return hn::LoadU(Tag{}, first);
}

#if HWY_TARGET <= HWY_SSSE3  // Only x86's own minimum and maximum treat NaN as the kernels expect.
DRMPC_INLINE Pack lesser(Pack a, Pack b) { return Min(a.raw, b.raw); }
DRMPC_INLINE Pack greater(Pack a, Pack b) { return Max(a.raw, b.raw); }
#else
DRMPC_INLINE Pack lesser(Pack a, Pack b) { return select(a < b, a, b); }
DRMPC_INLINE Pack greater(Pack a, Pack b) { return select(a > b, a, b); }
#endif

struct SimdTeam {
  using Real = Pack;
  using Mask = PackMask;
  static constexpr int width = static_cast<int>(hn::MaxLanes(Tag{}));
  static constexpr int threads = 1;

  DRMPC_INLINE static int thread() { return 0; }
  DRMPC_INLINE static Real lane() { return load(kLaneNumbers); }
  DRMPC_INLINE static Real load(const double* from) { return hn::LoadU(Tag{}, from); }
  DRMPC_INLINE static bool any(Mask mask) { return !hn::AllFalse(Tag{}, mask.raw); }
  DRMPC_INLINE static void sync() {}

  DRMPC_INLINE static void store(double* to, Real value) {
#if HWY_TARGET <= HWY_AVX2
    // An intrinsic's store may alias anything, so every size and pointer would be read again.
    using Doubles [[gnu::vector_size(sizeof(Real)), gnu::aligned(alignof(double))]] = double;
    *reinterpret_cast<Doubles*>(to) = value.raw.raw;
#else
    hn::StoreU(value.raw, Tag{}, to);
#endif
  }

  DRMPC_INLINE static double lowest(Real value) {
#if HWY_TARGET == HWY_EMU128  // Highway's minimum of infinities is finite there.
    return drmpc::lesser(value.raw.raw[0], value.raw.raw[1]);
#else
    return GetLane(MinOfLanes(Tag{}, value.raw));
#endif
  }

  DRMPC_INLINE static Real gather(const double* from, int stride, int last) {
    double values[width];
    for (int i = 0; i < width; ++i) values[i] = from[drmpc::lesser(i, last) * stride];
    return load(values);
  }

 private:
  static constexpr double kLaneNumbers[kCpuLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
};

}  // namespace drmpc::DRMPC_INSTRUCTION_SET
