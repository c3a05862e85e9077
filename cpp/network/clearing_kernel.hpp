// The vector code of clearing. Only runtime/kernels.cpp includes this file.
#pragma once

#include "network/clearing_rows.hpp"
#include "network/clearing_sweeps_kernel.hpp"
#include "runtime/simd.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

inline bool copy_within(const double* from, std::size_t size, double largest, double* to) {
  std::uint64_t faults = 0;
  for (std::size_t at = 0; at < size; ++at) {
    to[at] = from[at];
    faults += __builtin_fabs(to[at]) <= largest ? 0 : 1;
  }
  return faults == 0;
}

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

constexpr ClearingKernels clearing_kernels{copy_within, sweep_to_clear, add_row, fold_row};

}  // namespace hawkesfield::HAWKESFIELD_ISA
