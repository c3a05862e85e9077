// A number with its derivatives by all parameters of a series.
#pragma once

#include "market/law.hpp"

namespace hawkesfield {

struct Dual {
  static constexpr std::size_t size = SeriesLaw::count;
  // As a vector type, because compilers leave loops this short in single numbers.
  using Pair = double __attribute__((vector_size(16)));
  static constexpr std::size_t pairs = (size + 1) / 2;
  Pair slopes[pairs]{};  // NOLINT(modernize-avoid-c-arrays)
  double value = 0;

  Dual() = default;
  Dual(double constant) : value(constant) {}  // NOLINT(*-explicit-constructor)
};

inline double value_of(double number) { return number; }
inline double value_of(const Dual& number) { return number.value; }

// A function's value, from its slopes by its arguments.
inline double chained(double value, double /*slope*/, double /*argument*/) { return value; }
[[gnu::always_inline]] inline Dual chained(double value, double slope, const Dual& argument) {
  Dual result;
#pragma GCC unroll 16
  for (std::size_t at = 0; at < Dual::pairs; ++at) result.slopes[at] = slope * argument.slopes[at];
  result.value = value;
  return result;
}

[[gnu::always_inline]] inline Dual chained(double value, double first_slope, const Dual& first,
                                           double second_slope, const Dual& second) {
  Dual result;
#pragma GCC unroll 16
  for (std::size_t at = 0; at < Dual::pairs; ++at)
    result.slopes[at] = first_slope * first.slopes[at] + second_slope * second.slopes[at];
  result.value = value;
  return result;
}

[[gnu::always_inline]] inline Dual operator+(const Dual& a, const Dual& b) {
  return chained(value_of(a) + value_of(b), 1, a, 1, b);
}
[[gnu::always_inline]] inline Dual operator-(const Dual& a, const Dual& b) {
  return chained(value_of(a) - value_of(b), 1, a, -1, b);
}
[[gnu::always_inline]] inline Dual operator*(const Dual& a, const Dual& b) {
  return chained(value_of(a) * value_of(b), value_of(b), a, value_of(a), b);
}
[[gnu::always_inline]] inline Dual operator/(const Dual& a, const Dual& b) {
  const double inverse = 1 / value_of(b);
  const double ratio = value_of(a) / value_of(b);
  return chained(ratio, inverse, a, -ratio * inverse, b);
}
[[gnu::always_inline]] inline Dual operator*(double a, const Dual& b) {
  return chained(a * value_of(b), a, b);
}
[[gnu::always_inline]] inline Dual operator+(double a, const Dual& b) {
  return chained(a + value_of(b), 1, b);
}

}  // namespace hawkesfield
