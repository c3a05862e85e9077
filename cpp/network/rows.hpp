// What the network's vector kernels work on. Plain data only: the kernels include this file.
#pragma once

#include <cstddef>
#include <cstdint>

#include "random/lanes.hpp"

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

}  // namespace hawkesfield
