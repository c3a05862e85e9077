// The cash network's vector code. Only runtime/kernels.cpp includes this file.
#pragma once

#include "network/cash_rows.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

inline void scale_normals(const float* normals, const double* scales, std::size_t rows,
                          double* to) {
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t at = row * lanes; at < (row + 1) * lanes; at += width)
      store_wide(to + at, widen(load<Floats>(normals + at)) * scales[row]);
  }
}

inline void exchange(double* low, double* high) {
  for (std::size_t at = 0; at < key_lanes; at += half) {
    const auto a = load<Doubles>(low + at);
    const auto b = load<Doubles>(high + at);
    store(low + at, lesser(a, b));
    store(high + at, greater(a, b));
  }
}

// Batcher's merge exchange (Knuth, 5.2.2 M). Its comparisons do not depend on the data, so all
// lanes make them together.
inline void sort_lanes(double* keys, std::size_t count) {
  std::size_t top = 1;
  while (2 * top < count) top *= 2;
  for (std::size_t p = top; p > 0; p /= 2) {
    for (std::size_t q = top, offset = 0, gap = p;; gap = q - p, q /= 2, offset = p) {
      // The positions whose bit p is `offset`, counted without that bit.
      for (std::size_t at = offset; at + gap < count; at = (((at | p) + 1) & ~p) | offset)
        exchange(keys + at * key_lanes, keys + (at + gap) * key_lanes);
      if (q == p) break;
    }
  }
}

// For the lanes of one register, whose sorted keys start at `keys`.
inline void carry_cash(CashRows& rows, std::size_t lane, const double* keys) {
  const Doubles zero{};
  Doubles alive{};
  Doubles total{};
  Doubles gaps{};
  for (std::size_t rank = 0; rank < rows.banks; ++rank) {
    const auto cash = bit_cast<Doubles>(load<Longs>(keys + rank * key_lanes) & ~rows.position_mask);
    const auto is_alive = cash < gone / 2;
    gaps += is_alive ? alive * cash - total : zero;
    total += is_alive ? cash : zero;
    alive += is_alive ? zero + 1 : zero;
  }
  Doubles lowest{};
  for (std::size_t at = lane; at < rows.banks * lanes; at += lanes) {
    const auto cash = load<Doubles>(rows.cash + at);
    const Doubles held = cash < gone ? cash : zero;
    const Doubles carried =
        held * rows.growth + (total - alive * held) * rows.carry + load<Doubles>(rows.income + at);
    const Doubles next = cash < gone ? carried : cash;
    store(rows.next + at, next);
    lowest = lesser(next, lowest);
  }
  store(rows.total + lane, total);
  store(rows.pair_gaps + lane, gaps);
  store(rows.lowest + lane, lowest);
}

inline void lend_mean_field(CashRows& rows) {
  for (std::size_t first = 0; first < lanes; first += key_lanes) {
    double* keys = rows.keys + first * rows.banks;
    for (std::size_t bank = 0; bank < rows.banks; ++bank) {
      for (std::size_t at = 0; at < key_lanes; at += half) {
        const auto bits = load<Longs>(rows.cash + bank * lanes + first + at);
        store(keys + bank * key_lanes + at, (bits & ~rows.position_mask) | bank);
      }
    }
    sort_lanes(keys, rows.banks);
    for (std::size_t at = 0; at < key_lanes; at += half) carry_cash(rows, first + at, keys + at);
  }
}

constexpr CashKernels cash_kernels{scale_normals, lend_mean_field};

}  // namespace hawkesfield::HAWKESFIELD_ISA
