// The network's vector code. Only runtime/kernels.cpp includes this file.
#pragma once

#include "network/rows.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

inline void add_row(const double* row, double factor, std::size_t size, double* to) {
  for (std::size_t at = 0; at < size; at += half)
    store(to + at, load<Doubles>(to + at) + load<Doubles>(row + at) * factor);
}

// Four earlier banks at a time, so that the row is loaded and stored a quarter as often.
inline void fold_row(const RowFold& fold, double* row, double* passed) {
  const std::size_t stride = fold.stride;
  for (std::size_t at = 0; at < stride; at += half)
    store(row + at, load<Doubles>(fold.shares + at));
  std::size_t done = 0;
  for (; done + 4 <= fold.count; done += 4) {
    const double* rows = fold.landings + done * stride;
    double factors[4];
    for (std::size_t one = 0; one < 4; ++one) {
      const std::int32_t bank = fold.fallen[done + one];
      double arriving = row[bank];
      for (std::size_t before = 0; before < one; ++before)
        arriving += factors[before] * rows[before * stride + bank];
      passed[done + one] = fold.recovery * arriving;
      factors[one] = arriving * (fold.recovery * fold.inverse_pivots[done + one]);
    }
    for (std::size_t at = 0; at < stride; at += half) {
      const auto part = [&](std::size_t one) {
        return load<Doubles>(rows + one * stride + at) * factors[one];
      };
      store(row + at, load<Doubles>(row + at) + ((part(0) + part(1)) + (part(2) + part(3))));
    }
  }
  for (; done < fold.count; ++done) {
    passed[done] = fold.recovery * row[fold.fallen[done]];
    add_row(fold.landings + done * stride, passed[done] * fold.inverse_pivots[done], stride, row);
  }
}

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

}  // namespace hawkesfield::HAWKESFIELD_ISA
