// The cash network's vector code. Only runtime/kernels.cpp includes this file.
#pragma once

#include "network/cash_clearing_kernel.hpp"
#include "network/cash_rank_kernel.hpp"
#include "network/cash_rows.hpp"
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

// For the group of lanes that starts at `lane`.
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
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    rank_cash(rows, lane);
    carry_cash(rows, lane);
    carry_cash(rows, lane + half);
  }
}

constexpr CashKernels cash_kernels{scale_normals, lend_mean_field, clear_mean_field, half};

}  // namespace hawkesfield::HAWKESFIELD_ISA
