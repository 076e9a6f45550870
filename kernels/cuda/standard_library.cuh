// The little that the kernels use of the standard library, which NVRTC does not have. With this
// file, compiling for a scenario needs none of the toolkit's headers.
#pragma once

#undef assert
#define assert(condition) static_cast<void>(0)
#define INT_MAX 0x7fffffff
#define __builtin_huge_val() __builtin_bit_cast(double, 0x7ff0000000000000ULL)
#define __builtin_nan(payload) __builtin_bit_cast(double, 0x7ff8000000000000ULL)

namespace std {

using int8_t = signed char;
using int16_t = short;
using int32_t = int;
using int64_t = long;
using uint8_t = unsigned char;
using uint32_t = unsigned;
using uint64_t = unsigned long;
using ptrdiff_t = long;
using size_t = unsigned long;
enum class byte : unsigned char {};

template <class Value, Value Number>
struct integral_constant {
  static constexpr Value value = Number;
};

template <bool Condition, class Yes, class No>
struct conditional {
  using type = Yes;
};
template <class Yes, class No>
struct conditional<false, Yes, No> {
  using type = No;
};
template <bool Condition, class Yes, class No>
using conditional_t = typename conditional<Condition, Yes, No>::type;
template <class Value>
using type_identity_t = conditional_t<true, Value, void>;

template <class One, class Other>
inline constexpr bool is_same_v = false;
template <class One>
inline constexpr bool is_same_v<One, One> = true;

template <class One, class Other>
concept same_as = is_same_v<One, Other>;
template <class From, class To>
concept convertible_to = requires(From from) { static_cast<To>(from); };
template <class Derived, class Base>
concept derived_from = __is_base_of(Base, Derived);

}  // namespace std
