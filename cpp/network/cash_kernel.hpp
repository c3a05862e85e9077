// The cash network's vector code. Only runtime/kernels.cpp includes this file.
#pragma once

#include "network/cash_clearing_kernel.hpp"
#include "network/cash_rows.hpp"
#include "network/cash_sort_kernel.hpp"
#include "runtime/simd_masks.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

inline void scale_normals(const float* normals, const double* scales, std::size_t rows,
                          std::size_t banks, double* to) {
  for (std::size_t row = 0; row < rows; ++row) {
    const double scale = scales[row];
    for (std::size_t lane = 0; lane < lanes; lane += width) {
      const Wide noise = widen(load<Floats>(normals + row * lanes + lane)) * scale;
      store_row(to + lane * banks, row, noise.low);
      store_row(to + (lane + half) * banks, row, noise.high);
    }
  }
}

using Cells = std::uint32_t __attribute__((vector_size(4 * half)));

// This and the next two work on the group of lanes that starts at `lane`.
inline void sort_cash(CashRows& rows, std::size_t lane) {
  const std::size_t banks = rows.banks;
  const std::uint64_t cash_mask = ~rows.position_mask;
  const double* cash = rows.period.cash + lane * banks;
  double* keys = rows.scratch;
  Longs position{};
  for (std::size_t at = 0; at < banks * half; at += half, position += 1)
    store(keys + at, (load<Longs>(cash + at) & cash_mask) | position);
  sort_rows(keys, banks);
}

inline void rank_and_sum_cash(CashRows& rows, std::size_t lane) {
  const Doubles zero{};
  const std::size_t size = rows.banks * half;
  const std::uint64_t cash_mask = ~rows.position_mask;
  const auto position_mask = static_cast<std::uint32_t>(rows.position_mask);
  const double* keys = rows.scratch;
  std::uint32_t* ranked = rows.ranked + lane * rows.banks;
  Cells firsts{};
  for (std::size_t slot = 0; slot < half; ++slot) firsts[slot] = lane * rows.banks + slot;
  const auto take = [&](std::size_t at) {
    const auto key = load<Longs>(keys + at);
    const Cells banks = __builtin_convertvector(key, Cells) & position_mask;
    store(ranked + at, firsts + banks * std::uint32_t{half});
    return bit_cast<Doubles>(key & cash_mask);
  };
  // No slot needs a mask before the first bank that has left.
  std::size_t full = size;
  while (full > 0 && is_less(zero + gone / 2, load<Doubles>(keys + full - half)) != 0) full -= half;
  Doubles alive{};
  Doubles total{};
  Doubles gaps{};
  for (std::size_t at = 0; at < full; at += half) {
    const Doubles cash = take(at);
    gaps += alive * cash - total;
    total += cash;
    alive += 1;
  }
  for (std::size_t at = full; at < size; at += half) {
    const Doubles cash = take(at);
    const auto is_alive = cash < gone / 2;
    gaps += is_alive ? alive * cash - total : zero;
    total += is_alive ? cash : zero;
    alive += is_alive ? zero + 1 : zero;
  }
  store(rows.alive + lane, alive);
  store(rows.total + lane, total);
  store(rows.pair_gaps + lane, gaps);
}

inline void carry_cash(CashRows& rows, std::size_t lane) {
  const CashPeriod period = rows.period;
  const double growth = rows.growth;
  const double carry = rows.carry;
  const auto total = load<Doubles>(rows.total + lane);
  const auto alive = load<Doubles>(rows.alive + lane);
  Doubles lowest{};
  for (std::size_t at = lane * rows.banks, end = at + half * rows.banks; at < end; at += half) {
    const auto cash = load<Doubles>(period.cash + at);
    const Doubles carried =
        cash * growth + (total - alive * cash) * carry + load<Doubles>(period.income + at);
    const Doubles next = cash < gone ? carried : cash;
    store(period.next + at, next);
    lowest = lesser(next, lowest);
  }
  store(rows.lowest + lane, lowest);
}

inline void lend_mean_field(CashRows& rows) {
  for (std::size_t lane = 0; lane < lanes; lane += half) {
    sort_cash(rows, lane);
    rank_and_sum_cash(rows, lane);
    carry_cash(rows, lane);
  }
}

constexpr CashKernels cash_kernels{scale_normals, lend_mean_field, clear_mean_field, half};

}  // namespace hawkesfield::HAWKESFIELD_ISA
