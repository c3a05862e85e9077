// A number with its derivatives by all parameters of a series.
#pragma once

#include "market/law.hpp"

namespace hawkesfield {

// The value comes first.
struct alignas(16) Dual {
  static constexpr std::size_t size = SeriesLaw::count + 1;
  std::array<double, size> parts{};

  Dual() = default;
  Dual(double value) { parts[0] = value; }  // NOLINT(google-explicit-constructor)
};

inline double value_of(double number) { return number; }
inline double value_of(const Dual& number) { return number.parts[0]; }

// A function's value, from its slopes by its arguments.
inline double chained(double value, double /*slope*/, double /*argument*/) { return value; }
[[gnu::always_inline]] inline Dual chained(double value, double slope, const Dual& argument) {
  Dual result;
  for (std::size_t at = 0; at < Dual::size; ++at) result.parts[at] = slope * argument.parts[at];
  result.parts[0] = value;
  return result;
}

[[gnu::always_inline]] inline Dual chained(double value, double first_slope, const Dual& first,
                                           double second_slope, const Dual& second) {
  Dual result;
  for (std::size_t at = 0; at < Dual::size; ++at)
    result.parts[at] = first_slope * first.parts[at] + second_slope * second.parts[at];
  result.parts[0] = value;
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
