// What the vector kernels of clearing work on. Plain data only: the kernels include this file.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hawkesfield {

// A debtor's shares, to be passed on through the `count` banks that defaulted before it.
struct RowFold {
  const double* shares;
  const double* landings;
  // A multiple of 8.
  std::size_t stride;
  const std::int32_t* fallen;
  const double* inverse_pivots;
  std::size_t count;
  double recovery;
};

struct ClearingKernels {
  void (*add_row)(const double* row, double factor, std::size_t size, double* to);
  void (*fold_row)(const RowFold&, double* row, double* passed);
};

}  // namespace hawkesfield
