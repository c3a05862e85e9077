// exp and log from plain arithmetic. The C library picks its versions by CPU, and their last bits
// differ.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <limits>

namespace hawkesfield {

constexpr double infinity = std::numeric_limits<double>::infinity();

inline std::uint64_t bits_of(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

inline double double_of(std::uint64_t bits) {
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

namespace detail {

constexpr double ln2 = 0x1.62e42fefa39efp-1;
// The high part ends in zeros, so its product with an exponent is exact.
constexpr double ln2_high = 0x1.62e42feep-1;
constexpr double ln2_low = 0x1.a39ef35793c76p-33;
constexpr int roots = 256;

inline constexpr std::array<double, roots> roots_of_two = [] {
  std::array<double, roots> table{};
  for (int index = 0; index < roots; ++index) {
    double value = 1;
    for (int term = 22; term > 0; --term) value = 1 + value * (ln2 * index / roots) / term;
    table[index] = value;
  }
  return table;
}();

}  // namespace detail

// Relative error below 1e-15. Results that would be subnormal are 0.
inline double portable_exp(double x) {
  using namespace detail;
  if (x < -708) return 0;
  if (x > 709) return infinity;
  constexpr double rounder = 0x1.8p52;
  const double shifted = x * (roots / ln2) + rounder;
  const double whole = shifted - rounder;
  const std::uint64_t index = bits_of(shifted);
  const double r = (x - whole * (ln2_high / roots)) - whole * (ln2_low / roots);
  const double scale = double_of(bits_of(roots_of_two[index % roots]) + ((index / roots) << 52));
  const double square = r * r;
  return scale * (((1 + r) + square * (0.5 + r * (1.0 / 6))) + (square * square) * (1.0 / 24));
}

// The integral of exp(-rate t) from 0 to `time`.
inline double faded_area(double rate, double time) {
  const double x = rate * time;
  return x < 1e-3 ? time * (1 - x * (0.5 - x * (1.0 / 6 - x / 24))) : (1 - portable_exp(-x)) / rate;
}

// Multiplies by exp(-rate * time). Its chain of dependent instructions is a third shorter than that
// of portable_exp, and that chain is what an event costs.
class Fader {
 public:
  explicit Fader(double rate) : steps_per_time_(-rate * (detail::roots / detail::ln2)) {}

  [[nodiscard]] double steps_per_time() const { return steps_per_time_; }

  [[nodiscard]] double faded(double value, double time) const {
    using namespace detail;
    constexpr double rounder = 0x1.8p52;
    constexpr double step = ln2 / roots;
    const double steps = time * steps_per_time_;
    if (steps < -1000.0 * roots) return 0;
    const double shifted = steps + rounder;
    const double r = steps - (shifted - rounder);
    const std::uint64_t index = bits_of(shifted);
    const double scaled =
        value * double_of(bits_of(roots_of_two[index % roots]) + ((index / roots) << 52));
    const double square = r * r;
    const double high = (step * step / 2 + r * (step * step * step / 6)) +
                        square * (step * step * step * step / 24);
    return (scaled + (scaled * step) * r) + (scaled * square) * high;
  }

 private:
  double steps_per_time_;
};

// For 0 and positive normal numbers. Relative error below 1e-15.
inline double portable_log(double x) {
  using namespace detail;
  if (x <= 0) return -infinity;
  constexpr std::uint64_t root_half = 0x3FE6A09E667F3BCD;
  const std::int64_t exponent = static_cast<std::int64_t>(bits_of(x) - root_half) >> 52;
  const double mantissa = double_of(bits_of(x) - (static_cast<std::uint64_t>(exponent) << 52));
  const double s = (mantissa - 1) / (mantissa + 1);
  const double q = s * s;
  const double q2 = q * q;
  const double odd = 1.0 / 3 + q2 * (1.0 / 7 + q2 * (1.0 / 11 + q2 * (1.0 / 15 + q2 * (1.0 / 19))));
  const double even =
      1.0 / 5 + q2 * (1.0 / 9 + q2 * (1.0 / 13 + q2 * (1.0 / 17 + q2 * (1.0 / 21))));
  const auto whole = static_cast<double>(exponent);
  return whole * ln2_high + (2 * s + (2 * s * (q * odd + q2 * even) + whole * ln2_low));
}

}  // namespace hawkesfield
