// What the vector kernels of cash work on. Plain data only: the kernels include this file.
#pragma once

#include <cstddef>
#include <cstdint>

#include "random/lanes.hpp"

namespace hawkesfield {

// The cash of a bank that has left. It sorts last.
constexpr double gone = 1e300;

// One period of a block of paths. The lanes come in groups that fill a register. An array runs over
// groups, then banks and then the slots of the register, so that one group's work fits the cache.
struct CashPeriod {
  const double* cash;
  const double* income;
  // Of the initial cash and the shocks so far.
  const double* largest;
  double* next;
  // By bank alone.
  std::int64_t* defaults;
};

// What a period brought, by lane.
struct CashOutcomes {
  double owed[lanes];
  double shortfall[lanes];
  std::size_t defaults[lanes];
};

// Mean-field lending in one period.
struct CashRows {
  std::size_t banks;
  CashPeriod period;
  // Comes back with the cells of each lane's banks, poorest first, laid out as the period's arrays.
  std::uint32_t* ranked;
  // Cash is sorted, and summed, without these last bits. The bank's position stands there.
  std::uint64_t position_mask;
  // Room for three registers for each bank.
  double* scratch;
  double pair_rate;
  const double* loan_rates;
  bool has_one_rate;
  double growth;
  double recovery;
  double tie_share;
  // What a bank earns for each unit by which another bank's cash exceeds its own.
  double carry;
  // These come back by lane.
  double alive[lanes];
  double total[lanes];
  double pair_gaps[lanes];
  double lowest[lanes];
  // These carry over from period to period. They change the speed of ranking, never the ranks.
  double medians[lanes];
  // How often in a row short keys have failed, and for how many more periods they rest.
  std::size_t failures[lanes];
  std::size_t rests[lanes];
};

struct CashKernels {
  void (*scale_normals)(const float* normals, const double* scales, std::size_t rows,
                        std::size_t banks, double* to);
  // Sorts the cash, and fills in `next` as if nobody defaulted and all paid the first loan rate.
  void (*lend_mean_field)(CashRows&);
  // Then clears the listed lanes in full, without assistance. Returns the highest equity.
  double (*clear_mean_field)(const CashRows&, const std::size_t* listed, std::size_t count,
                             CashOutcomes&);
  // The doubles in a register.
  std::size_t slots;
};

}  // namespace hawkesfield
