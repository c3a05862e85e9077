// What the vector kernels of cash work on. Plain data only: the kernels include this file.
#pragma once

#include <cstddef>
#include <cstdint>

#include "random/lanes.hpp"

namespace hawkesfield {

// The cash of a bank that has left. It sorts last.
constexpr double gone = 1e300;
constexpr std::size_t key_lanes = 8;

// One period of mean-field lending at one loan rate, as if nobody defaulted. Arrays run over banks
// and then lanes, except for the keys, which keep each half of the lanes together for the cache.
struct CashRows {
  std::size_t banks;
  const double* cash;
  const double* income;
  double* next;
  // Comes back sorted: the cash, with the bank's position in the bits of `position_mask`.
  double* keys;
  std::uint64_t position_mask;
  double growth;
  // What a bank earns for each unit by which another bank's cash exceeds its own.
  double carry;
  // These come back by lane.
  double total[lanes];
  double pair_gaps[lanes];
  double lowest[lanes];
};

struct CashKernels {
  void (*scale_normals)(const float* normals, const double* scales, std::size_t rows, double* to);
  void (*lend_mean_field)(CashRows&);
};

}  // namespace hawkesfield
