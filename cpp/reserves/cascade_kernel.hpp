// The vector parts of a cascade. Only runtime/kernels.cpp includes this file.
#pragma once

#include "reserves/step_kernel.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

template <typename HasFallen>
[[gnu::always_inline]] inline std::size_t list_cells(std::size_t cells, const std::uint8_t* alive,
                                                     std::int32_t* found, HasFallen has_fallen) {
  std::size_t count = 0;
  for (std::size_t row = 0; row < cells; row += lanes) {
    Bits fallen = 0;
    for (std::size_t lane = 0; lane < lanes; lane += width)
      fallen |= has_fallen(row + lane) << lane;
    for (fallen &= load<std::uint16_t>(alive + row / 8); fallen != 0; fallen &= fallen - 1)
      found[count++] = static_cast<std::int32_t>(row + __builtin_ctz(fallen));
  }
  return count;
}

// Between steps: the cells that have defaulted, of those whose bit is set.
inline std::size_t list_defaults(const Step& step, const std::uint8_t* alive, std::int32_t* found) {
  static_assert(lanes == 16, "a row's bits are read as one word");
  const Barrier banks = step.banks;
  const double* reserve = step.reserve;
  if (step.continuous) {
    return list_cells(step.rows * lanes, alive, found, [&](std::size_t cell) {
      return is_less(load<Floats>(banks.survival + cell), load<Floats>(banks.threshold + cell));
    });
  }
  return list_cells(step.rows * lanes, alive, found, [&](std::size_t cell) {
    const Wide level = load_wide(banks.level + (cell & banks.level_mask));
    return is_less(level, load_wide(reserve + cell)) ^ ((1U << width) - 1);
  });
}

// Gives each lane the weighted sum of its path's reserves.
inline void weigh_reserves(const Step& step, const double* weights, double* totals) {
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    Wide sum{};
    for (std::size_t cell = lane; cell < step.rows * lanes; cell += lanes)
      sum = sum + load_wide(step.reserve + cell) * load_wide(weights + cell);
    store_wide(totals + lane, sum);
  }
  with_slots(step.slots, [&](auto slots) {
    const PathTotals<decltype(slots)::value> by_path(totals);
    for (std::size_t lane = 0; lane < lanes; lane += width)
      store_wide(totals + lane, by_path.from(lane));
  });
}

constexpr double log_of_two_high = 0x1.62e42feep-1;
constexpr double log_of_two_low = 0x1.a39ef35793c76p-33;

// To a relative 1e-15, for x within 700 of 0.
inline Doubles exponential_of(Doubles x) {
  constexpr double rounder = 0x1.8p52;
  const Doubles shifted = x * 0x1.71547652b82fep0 + rounder;
  const Doubles whole = shifted - rounder;
  const Doubles r = (x - whole * log_of_two_high) - whole * log_of_two_low;
  const Doubles r2 = r * r;
  const Doubles r4 = r2 * r2;
  const Doubles low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const Doubles middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const Doubles high = (1.0 / 40320 + r * (1.0 / 362880)) +
                       r2 * (1.0 / 3628800 + r * (1.0 / 39916800)) + r4 * (1.0 / 479001600);
  const Doubles series = low + r4 * (middle + r4 * high);
  return bit_cast<Doubles>(bit_cast<Longs>(series) + (bit_cast<Longs>(shifted) << 52));
}

// The same, for positive normal numbers.
inline Doubles logarithm_of(Doubles x) {
  constexpr std::uint64_t one = 0x3FF0000000000000;
  constexpr std::uint64_t root_half = 0x3FE6A09E667F3BCD;
  const Longs biased = (bit_cast<Longs>(x) + (one - root_half)) >> 52;
  const auto mantissa = bit_cast<Doubles>(bit_cast<Longs>(x) + one - (biased << 52));
  const Doubles whole = bit_cast<Doubles>(biased | 0x4330000000000000) - (0x1p52 + 1023);
  const Doubles s = (mantissa - 1.0) / (mantissa + 1.0);
  const Doubles q = s * s;
  const Doubles q2 = q * q;
  const Doubles odd =
      1.0 / 3 + q2 * (1.0 / 7 + q2 * (1.0 / 11 + q2 * (1.0 / 15 + q2 * (1.0 / 19))));
  const Doubles even = 1.0 / 5 + q2 * (1.0 / 9 + q2 * (1.0 / 13 + q2 * (1.0 / 17)));
  return whole * log_of_two_high +
         (2.0 * s + (2.0 * s * (q * odd + q2 * even) + whole * log_of_two_low));
}

// Replaces each loss by the reserve that it leaves. Both lists need a row to spare.
inline void take_losses(const double* reserves, double* losses, std::size_t count) {
  constexpr double least_equity = 1e-6;
  // No loss shows in so high a reserve.
  constexpr double highest = 300;
  for (std::size_t at = 0; at < count; at += half) {
    const auto before = load<Doubles>(reserves + at);
    const Doubles bounded = lesser(greater(before, Doubles{} - highest), Doubles{} + highest);
    const Doubles left = exponential_of(bounded) - load<Doubles>(losses + at);
    const Doubles after = logarithm_of(greater(left, Doubles{} + least_equity));
    store(losses + at, before < highest ? lesser(after, before) : before);
  }
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
