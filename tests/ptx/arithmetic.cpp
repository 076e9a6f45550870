// The instructions that work on each lane by itself, as NVIDIA's PTX ISA defines them. A sum or a
// product of floats is accepted only with a rounding mode, since without one ptxas would be free to
// fuse it.
#include "tests/ptx/arithmetic.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <unordered_map>
#include <utility>

namespace ptx {
namespace {

using std::int16_t, std::int32_t, std::int64_t, std::int8_t;
using std::uint16_t, std::uint32_t, std::uint64_t, std::uint8_t;
__extension__ using Int128 = __int128;

template <class T>
using BitsOf = std::conditional_t<sizeof(T) == sizeof(float), uint32_t, uint64_t>;

template <class T>
T from_bits(uint64_t bits) {
  if constexpr (std::is_floating_point_v<T>) return std::bit_cast<T>(static_cast<BitsOf<T>>(bits));
  return static_cast<T>(std::is_same_v<T, bool> ? bits & 1U : bits);
}

template <class T>
uint64_t to_bits(T value) {
  if constexpr (std::is_floating_point_v<T>) return std::bit_cast<BitsOf<T>>(value);
  return static_cast<uint64_t>(value);
}

template <class T>
std::string suffix() {
  const std::string bits = std::to_string(8 * sizeof(T));
  if (std::is_floating_point_v<T>) return ".f" + bits;
  return (std::is_signed_v<T> ? ".s" : ".u") + bits;
}

template <class Body, class... Sources>
void lane_by_lane(const std::array<const Register*, kMostOperands>& in, Register& out) {
  [&]<std::size_t... I>(std::index_sequence<I...>) {
    for (int lane = 0; lane < kLanes; ++lane)
      out[lane] = to_bits(Body{}(from_bits<Sources>((*in[I])[lane])...));
  }(std::index_sequence_for<Sources...>{});
}

/// Towards zero, and clamped to the range.
template <class Whole>
Whole truncated(double value) {
  using Limits = std::numeric_limits<Whole>;
  if (std::isnan(value) || value <= static_cast<double>(Limits::min())) return Limits::min();
  return value >= static_cast<double>(Limits::max()) ? Limits::max() : static_cast<Whole>(value);
}

uint32_t permuted(uint32_t low, uint32_t high, uint32_t picks) {
  const uint64_t bytes = uint64_t{high} << 32U | low;
  uint32_t result = 0;
  for (unsigned i = 0; i < 4; ++i, picks >>= 4U) {
    const auto byte = static_cast<uint8_t>(bytes >> 8 * (picks & 7U));
    result |= ((picks & 8U) == 0 ? byte : (byte >> 7U) * 255U) << 8 * i;
  }
  return result;
}

double upper_half(double value) { return from_bits<double>(to_bits(value) >> 32U << 32U); }

class Table {
 public:
  Table() {
    add_integers<int16_t, uint16_t, int32_t, uint32_t, int64_t, uint64_t>();
    add_bits<uint16_t>(".b16");
    add_bits<uint32_t>(".b32");
    add_bits<uint64_t>(".b64");
    add_float<float>();
    add_float<double>();
    add("mov.pred", [](bool a) { return a; });
    add("not.pred", [](bool a) { return !a; });
    add("and.pred", [](bool a, bool b) { return a && b; });
    add("or.pred", [](bool a, bool b) { return a || b; });
    add("xor.pred", [](bool a, bool b) { return a != b; });
    add("prmt.b32", [](uint32_t a, uint32_t b, uint32_t c) { return permuted(a, b, c); });
    add("shf.l.wrap.b32", [](uint32_t low, uint32_t high, uint32_t by) {
      return (uint64_t{high} << 32U | low) << by % 32 >> 32U;
    });
    add("cvt.f64.f32", [](float a) { return double{a}; });
    add("cvt.rn.f32.f64", [](double a) { return static_cast<float>(a); });
    add("cvt.rzi.f64.f64", [](double a) { return std::trunc(a); });
    add("cvt.rni.f64.f64", [](double a) { return std::nearbyint(a); });
    add("cvt.rni.s32.f64", [](double a) { return truncated<int32_t>(std::nearbyint(a)); });
    // The hardware's own approximations are not published. NVIDIA's maths library refines them.
    add("rcp.approx.ftz.f64", [](double a) { return upper_half(1 / upper_half(a)); });
    add("ex2.approx.ftz.f32", [](float a) { return std::exp2(a); });
  }

  std::unordered_map<std::string, Operation> operations;

 private:
  template <class Body, class Result, class... Sources>
  void add_as(const std::string& opcode, Result (Body::* /*call*/)(Sources...) const) {
    operations[opcode] = {lane_by_lane<Body, Sources...>, sizeof...(Sources)};
  }

  template <class Body>
  void add(const std::string& opcode, Body /*body*/) {
    add_as(opcode, &Body::operator());
  }

  template <class T>
  void add_common(const std::string& type) {
    add("mov" + type, [](T a) { return a; });
    add("selp" + type, [](T yes, T no, bool condition) { return condition ? yes : no; });
    add("setp.eq" + type, [](T a, T b) { return a == b; });
    add("setp.ne" + type, [](T a, T b) { return a < b || a > b; });
    add("setp.lt" + type, [](T a, T b) { return a < b; });
    add("setp.le" + type, [](T a, T b) { return a <= b; });
    add("setp.gt" + type, [](T a, T b) { return a > b; });
    add("setp.ge" + type, [](T a, T b) { return a >= b; });
  }

  template <class T>
  void add_bits(const std::string& type) {
    constexpr unsigned kBits = 8 * sizeof(T);
    add_common<T>(type);
    add("not" + type, [](T a) { return ~uint64_t{a}; });
    add("and" + type, [](T a, T b) { return a & b; });
    add("or" + type, [](T a, T b) { return a | b; });
    add("xor" + type, [](T a, T b) { return a ^ b; });
    add("shl" + type, [](T a, uint32_t by) { return by < kBits ? uint64_t{a} << by : 0; });
    add("clz" + type, [](T a) { return std::countl_zero(a); });
    add("popc" + type, [](T a) { return std::popcount(a); });
    add("brev" + type, [](T a) {
      uint64_t reversed = 0;
      for (unsigned i = 0; i < kBits; ++i) reversed = reversed << 1U | (uint64_t{a} >> i & 1U);
      return reversed;
    });
    add("bfi" + type, [](T field, T into, uint8_t at, uint8_t length) -> uint64_t {
      if (at >= kBits) return into;
      const uint64_t mask = (length < 64 ? (uint64_t{1} << length) - 1 : ~uint64_t{0}) << at;
      return (into & ~mask) | (uint64_t{field} << at & mask);
    });
  }

  template <class... Types>
  void add_integers() {
    (add_integer<Types>(), ...);
    (add_casts_to<Types, int8_t, uint8_t, Types...>(), ...);
  }

  template <class To, class... From>
  void add_casts_to() {
    (add_cast<To, From>(), ...);
  }

  template <class To, class From>
  void add_cast() {
    // NOLINTNEXTLINE(bugprone-signed-char-misuse): to extend its sign is the instruction's job.
    add("cvt" + suffix<To>() + suffix<From>(), [](From a) { return static_cast<To>(a); });
  }

  /// Sums and products are of 64 unsigned bits, which wrap.
  template <class T>
  void add_integer() {
    constexpr unsigned kBits = 8 * sizeof(T);
    const std::string type = suffix<T>();
    add_common<T>(type);
    add("add" + type, [](uint64_t a, uint64_t b) { return a + b; });
    add("sub" + type, [](uint64_t a, uint64_t b) { return a - b; });
    add("neg" + type, [](uint64_t a) { return -a; });
    add("mul.lo" + type, [](uint64_t a, uint64_t b) { return a * b; });
    add("mad.lo" + type, [](uint64_t a, uint64_t b, uint64_t c) { return a * b + c; });
    add("mul.wide" + type, [](T a, T b) { return to_bits(a) * to_bits(b); });
    add("mad.wide" + type, [](T a, T b, uint64_t c) { return to_bits(a) * to_bits(b) + c; });
    add("mul.hi" + type, [](T a, T b) {
      Int128 product = 0;
      __builtin_mul_overflow(a, b, &product);
      return static_cast<T>(product >> kBits);
    });
    // Lanes that are switched off may divide by 0.
    add("div" + type, [](T a, T b) { return static_cast<T>(b == 0 ? -1 : Int128{a} / b); });
    add("rem" + type, [](T a, T b) { return static_cast<T>(b == 0 ? -1 : Int128{a} % b); });
    add("abs" + type, [](T a) { return static_cast<T>(std::max(Int128{a}, -Int128{a})); });
    add("min" + type, [](T a, T b) { return std::min(a, b); });
    add("max" + type, [](T a, T b) { return std::max(a, b); });
    add("shr" + type,
        [](T a, uint32_t by) { return static_cast<T>(Int128{a} >> std::min(by, 64U)); });
    add("cvt.rn.f64" + type, [](T a) { return static_cast<double>(a); });
    add("cvt.rzi" + type + ".f64", [](double a) { return truncated<T>(a); });
  }

  template <class T>
  void add_float() {
    const std::string type = suffix<T>();
    add_common<T>(type);
    add("setp.equ" + type, [](T a, T b) { return !(a < b || a > b); });
    add("setp.neu" + type, [](T a, T b) { return a != b; });
    add("setp.ltu" + type, [](T a, T b) { return !(a >= b); });
    add("setp.leu" + type, [](T a, T b) { return !(a > b); });
    add("setp.gtu" + type, [](T a, T b) { return !(a <= b); });
    add("setp.geu" + type, [](T a, T b) { return !(a < b); });
    add("setp.nan" + type, [](T a, T b) { return std::isunordered(a, b); });
    add("setp.num" + type, [](T a, T b) { return !std::isunordered(a, b); });
    add("add.rn" + type, [](T a, T b) { return a + b; });
    add("sub.rn" + type, [](T a, T b) { return a - b; });
    add("mul.rn" + type, [](T a, T b) { return a * b; });
    add("div.rn" + type, [](T a, T b) { return a / b; });
    add("fma.rn" + type, [](T a, T b, T c) { return std::fma(a, b, c); });
    add("rcp.rn" + type, [](T a) { return 1 / a; });
    add("sqrt.rn" + type, [](T a) { return std::sqrt(a); });
    add("neg" + type, [](T a) { return -a; });
    add("abs" + type, [](T a) { return std::abs(a); });
    add("copysign" + type, [](T sign, T size) { return std::copysign(size, sign); });
    // These pass over NaN, and hold -0 to be less than 0.
    add("min" + type,
        [](T a, T b) { return a < b || std::isnan(b) || (a == b && std::signbit(a)) ? a : b; });
    add("max" + type,
        [](T a, T b) { return a > b || std::isnan(b) || (a == b && std::signbit(b)) ? a : b; });
  }
};

}  // namespace

const Operation* find_operation(const std::string& opcode) {
  static const Table kTable;
  const auto found = kTable.operations.find(opcode);
  return found == kTable.operations.end() ? nullptr : &found->second;
}

}  // namespace ptx
