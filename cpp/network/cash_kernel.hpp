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
[[gnu::always_inline]] inline void carry_cash(CashRows& rows, std::size_t lane, std::size_t banks) {
  const CashPeriod period = rows.period;
  const double growth = rows.growth;
  const double carry = rows.carry;
  const auto total = load<Doubles>(rows.total + lane);
  const auto alive = load<Doubles>(rows.alive + lane);
  Doubles lowest{};
  for (std::size_t at = lane * banks; at < (lane + half) * banks; at += half) {
    const auto cash = load<Doubles>(period.cash + at);
    const Doubles carried =
        cash * growth + (total - alive * cash) * carry + load<Doubles>(period.income + at);
    const Doubles next = cash < gone ? carried : cash;
    store(period.next + at, next);
    lowest = lesser(next, lowest);
  }
  store(rows.lowest + lane, lowest);
}

// With so few banks, loops and calls would cost as much as the work. A fixed count removes them.
template <std::size_t Banks>
[[gnu::flatten]] void lend_among(CashRows& rows) {
  for (std::size_t lane = 0; lane < lanes; lane += half) {
    rank_by_full_keys(rows, lane, Banks, [](double* keys) {
      order_held<Doubles, Banks, most_held_rows / 2>(keys, Banks, 1, 2, 0);
    });
  }
  for (std::size_t lane = 0; lane < lanes; lane += half) carry_cash(rows, lane, Banks);
}

template <std::size_t... Index>
void lend_among_few(CashRows& rows, std::index_sequence<Index...> /*unused*/) {
  static constexpr decltype(&lend_among<1>) by_count[] = {lend_among<Index + 1>...};
  by_count[rows.banks - 1](rows);
}

inline void lend_mean_field(CashRows& rows) {
  const std::size_t banks = rows.banks;
  if (banks <= most_held_rows) {
    lend_among_few(rows, std::make_index_sequence<most_held_rows>());
    return;
  }
  for (std::size_t lane = 0; lane < lanes; lane += width) {
    if (short_keys_fit(banks)) {
      rank_two_groups(rows, lane);
    } else {
      rank_by_full_keys(rows, lane);
      rank_by_full_keys(rows, lane + half);
    }
    carry_cash(rows, lane, banks);
    carry_cash(rows, lane + half, banks);
  }
}

constexpr CashKernels cash_kernels{scale_normals, lend_mean_field, clear_mean_field, half};

}  // namespace hawkesfield::HAWKESFIELD_ISA
