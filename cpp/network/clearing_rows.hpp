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

// The loans among defaulters are kept in panels of this many creditors, on every CPU.
constexpr std::size_t panel_banks = 32;

// A dense network, and the scratch space of one scenario. Every array is padded to whole panels.
struct DenseSweeps {
  std::size_t banks;
  // Of the rows of `shares`. A multiple of 8.
  std::size_t stride;
  const double* shares;
  const double* owed;
  const double* claims;
  double recovery_external;
  double recovery_interbank;
  double tie_share;
  // By bank: its assets, the most receipts that it can lose, and those that it has lost.
  double* external;
  double* buffers;
  double* lost;
  // These run over the defaulters. A deficit is the shortfall if all others pay in full.
  std::int32_t* fallen;
  const double** rows;
  double* deficits;
  double* debts;
  double* inverse_debts;
  double* shortfalls;
  double* panels;
};

struct ClearingKernels {
  // False if a value is larger than `largest` in size, or is no number.
  bool (*copy_within)(const double* from, std::size_t size, double largest, double* to);
  // The number of multiplications, roughly, goes to `work`. False if the sweeps were given up.
  bool (*sweep_to_clear)(const DenseSweeps&, const double* external, double* payments,
                         double* receipts, std::int32_t* rounds, std::size_t& work);
  void (*add_row)(const double* row, double factor, std::size_t size, double* to);
  void (*fold_row)(const RowFold&, double* row, double* passed);
};

}  // namespace hawkesfield
