// Weibull lives in vectors. It repeats the arithmetic of portable_log, portable_exp and Lifetime,
// and so finds the very same lives. Only runtime/kernels.cpp includes this file.
#pragma once

#include "reliability/life_rows.hpp"
#include "shocks/thinning_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {
namespace lives {

constexpr double ln2 = 0x1.62e42fefa39efp-1;
constexpr double ln2_high = 0x1.62e42feep-1;
constexpr double ln2_low = 0x1.a39ef35793c76p-33;

// For positive normal numbers.
inline Doubles logarithm(Doubles x) {
  constexpr std::uint64_t root_half = 0x3FE6A09E667F3BCD;
  constexpr std::uint64_t bias = std::uint64_t{1023} << 52;
  const Longs biased = (bit_cast<Longs>(x) + (bias - root_half)) >> 52;
  const auto mantissa = bit_cast<Doubles>(bit_cast<Longs>(x) + bias - (biased << 52));
  const Doubles s = (mantissa - 1) / (mantissa + 1);
  const Doubles q = s * s;
  const Doubles q2 = q * q;
  const Doubles odd =
      1.0 / 3 + q2 * (1.0 / 7 + q2 * (1.0 / 11 + q2 * (1.0 / 15 + q2 * (1.0 / 19))));
  const Doubles even =
      1.0 / 5 + q2 * (1.0 / 9 + q2 * (1.0 / 13 + q2 * (1.0 / 17 + q2 * (1.0 / 21))));
  const Doubles whole =
      bit_cast<Doubles>(biased | bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023);
  return whole * ln2_high + (2 * s + (2 * s * (q * odd + q2 * even) + whole * ln2_low));
}

inline Doubles power_of_e(Doubles x, const double* roots_of_two) {
  constexpr double rounder = 0x1.8p52;
  const Doubles shifted = x * (256 / ln2) + rounder;
  const Doubles whole = shifted - rounder;
  const auto index = bit_cast<Longs>(shifted);
  const Doubles r = (x - whole * (ln2_high / 256)) - whole * (ln2_low / 256);
  const auto root = bit_cast<Longs>(look_up(roots_of_two, index));
  const Doubles square = r * r;
  const Doubles power =
      bit_cast<Doubles>(root + ((index >> 8) << 52)) *
      (((1 + r) + square * (0.5 + r * (1.0 / 6))) + (square * square) * (1.0 / 24));
  const Doubles capped = x > 709.0 ? Doubles{} + __builtin_inf() : power;
  return x < -708.0 ? Doubles{} : capped;
}

}  // namespace lives

// Two short loops let the CPU overlap more registers than one long loop does.
inline void weibull_lives(const LifeRows& laws, double* values, std::size_t count) {
  for (std::size_t at = 0; at < count; at += half) {
    store(values + at,
          lives::logarithm(load<Doubles>(values + at)) / load<Doubles>(laws.shapes + at));
  }
  for (std::size_t at = 0; at < count; at += half) {
    const Doubles power = lives::power_of_e(load<Doubles>(values + at), laws.roots_of_two);
    store(values + at,
          load<Doubles>(laws.locations + at) + load<Doubles>(laws.scales + at) * power);
  }
}

constexpr LifeKernels life_kernels = {weibull_lives};

}  // namespace hawkesfield::HAWKESFIELD_ISA
