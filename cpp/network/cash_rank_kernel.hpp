// Ranks the banks of each lane by cash, and sums the cash in that order. Only runtime/kernels.cpp
// includes this file.
//
// The order is that of the full keys: the cash, with the bank's position in its last bits. Short
// keys sort twice as many lanes in a register, and where they tie, the full keys decide.
#pragma once

#include "network/cash_clearing_kernel.hpp"
#include "network/cash_rows.hpp"
#include "network/cash_sort_kernel.hpp"
#include "runtime/simd_masks.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// Short keys do not pay for a few banks, or without an instruction for the lesser integer. Many
// banks leave them too few bits for the cash.
constexpr bool has_short_keys = width > 4;
constexpr std::size_t fewest_for_short_keys = 32;
constexpr std::size_t most_for_short_keys = 1024;

// For the group of lanes that starts at `lane`. `cash_at` is called for each rank, and gives the
// cash without its last bits.
template <typename CashAt>
[[gnu::always_inline]] inline void sum_ranked_cash(CashRows& rows, std::size_t lane,
                                                   std::size_t banks, CashAt cash_at) {
  const Doubles zero{};
  // No slot needs a mask before the first bank that has left. Among a few, the search costs more.
  std::size_t full = banks > most_held_rows ? banks : 0;
  while (full > 0 && is_less(zero + gone / 2, cash_at(full - 1)) != 0) --full;
  Doubles alive{};
  Doubles total{};
  Doubles gaps{};
  for (std::size_t rank = 0; rank < full; ++rank) {
    const Doubles cash = cash_at(rank);
    gaps += alive * cash - total;
    total += cash;
    alive += 1;
  }
  for (std::size_t rank = full; rank < banks; ++rank) {
    const Doubles cash = cash_at(rank);
    const auto is_alive = cash < gone / 2;
    gaps += is_alive ? alive * cash - total : zero;
    total += is_alive ? cash : zero;
    alive += is_alive ? zero + 1 : zero;
  }
  store(rows.alive + lane, alive);
  store(rows.total + lane, total);
  store(rows.pair_gaps + lane, gaps);
}

using Cells = std::uint32_t __attribute__((vector_size(4 * half)));

// Compilers translate the plain conversion poorly.
template <std::size_t... Slot>
Cells low_words(Longs longs, std::index_sequence<Slot...> /*unused*/) {
  const auto words = bit_cast<Words>(longs);
  return bit_cast<Cells>(Words{words[2 * Slot % width]...});
}

// For one group of lanes.
template <typename Sort>
[[gnu::always_inline]] inline void rank_by_full_keys(CashRows& rows, std::size_t lane,
                                                     std::size_t banks, Sort sort) {
  const std::uint64_t mask = rows.position_mask;
  const double* cash = rows.period.cash + lane * banks;
  std::uint32_t* ranked = rows.ranked + lane * banks;
  double* keys = rows.scratch;
  Longs position{};
  for (std::size_t bank = 0; bank < banks; ++bank, position += 1)
    store_row(keys, bank, (load_row<Longs>(cash, bank) & ~mask) | position);
  sort(keys);
  Cells slots{};
  for (std::uint32_t slot = 0; slot < half; ++slot) slots[slot] = slot;
  const Cells firsts = slots + static_cast<std::uint32_t>(lane * banks);
  sum_ranked_cash(rows, lane, banks, [=](std::size_t rank) {
    const auto key = load_row<Longs>(keys, rank);
    store(ranked + rank * half,
          firsts + low_words((key & mask) * half, std::make_index_sequence<width>()));
    return bit_cast<Doubles>(key & ~mask);
  });
}

inline void rank_by_full_keys(CashRows& rows, std::size_t lane) {
  const std::size_t banks = rows.banks;
  rank_by_full_keys(rows, lane, banks, [banks](double* keys) { sort_rows<Doubles>(keys, banks); });
}

// A short key is the distance from the last median as a float, which is finest where most banks
// are. Its bits are turned so that they sort as an integer. This and the rest are for two groups.
inline void sort_short_keys(const CashRows& rows, std::size_t lane) {
  const std::size_t banks = rows.banks;
  const std::uint64_t mask = rows.position_mask;
  const double* cash = rows.period.cash + lane * banks;
  double* keys = rows.scratch;
  const Wide medians = load_wide(rows.medians + lane);
  const auto cut = [&](std::size_t row) {
    return bit_cast<Doubles>(load_row<Longs>(cash, row) & ~mask);
  };
  Ints position{};
  for (std::size_t bank = 0; bank < banks; ++bank, position += 1) {
    const auto bits = bit_cast<Ints>(narrow(Wide{cut(bank), cut(banks + bank)} - medians));
    const Ints turned = bits ^ ((bits >> 31) & INT32_MAX);
    store_row(keys, bank, (turned & ~static_cast<std::int32_t>(mask)) | position);
  }
  sort_rows<Ints>(keys, banks);
}

// Moves the bank at `rank` down to its place by the full keys. Returns the comparisons made.
inline std::size_t break_tie(const CashRows& rows, std::size_t first_cell, std::size_t rank) {
  const auto key = [&](std::uint32_t cell) {
    const auto bits = load<std::uint64_t>(rows.period.cash + cell);
    return bit_cast<double>((bits & ~rows.position_mask) | (cell - first_cell) / half);
  };
  std::uint32_t* ranked = rows.ranked + first_cell;
  const std::uint32_t cell = ranked[rank * half];
  std::size_t place = rank;
  for (; place > 0 && key(cell) < key(ranked[(place - 1) * half]); --place)
    ranked[place * half] = ranked[(place - 1) * half];
  ranked[place * half] = cell;
  return rank - place + 1;
}

// Gives up when the ties cost about as much as short keys save.
inline bool rank_sorted_short_keys(const CashRows& rows, std::size_t lane) {
  constexpr std::int32_t infinite = 0x7F800000;
  const std::size_t banks = rows.banks;
  const auto mask = static_cast<std::int32_t>(rows.position_mask);
  const double* keys = rows.scratch;
  std::uint32_t* ranked = rows.ranked + lane * banks;
  Ints firsts{};
  for (std::size_t slot = 0; slot < width; ++slot)
    firsts[slot] = (lane + slot / half * half) * banks + slot % half;
  std::size_t comparisons = 0;
  Ints below = Ints{} + INT32_MAX;
  for (std::size_t rank = 0; rank < banks; ++rank) {
    const auto key = load_row<Ints>(keys, rank);
    std::uint32_t cells[width];
    store(cells, firsts + (key & mask) * static_cast<std::int32_t>(half));
    __builtin_memcpy(ranked + rank * half, cells, sizeof cells / 2);
    __builtin_memcpy(ranked + (banks + rank) * half, cells + half, sizeof cells / 2);
    // Banks that have left are infinite, and their order does not matter.
    const Ints is_tied = ((key | mask) == below) & (key < infinite);
    below = key | mask;
    for (Bits tied = is_less(to_floats(is_tied), Floats{}); tied != 0; tied &= tied - 1) {
      const std::size_t slot = __builtin_ctz(tied);
      comparisons += break_tie(rows, (lane + slot / half * half) * banks + slot % half, rank);
      if (comparisons > banks * width / 16) return false;
    }
  }
  return true;
}

inline bool rank_by_short_keys(CashRows& rows, std::size_t lane) {
  sort_short_keys(rows, lane);
  if (!rank_sorted_short_keys(rows, lane)) return false;
  const double* cash = rows.period.cash;
  const std::uint64_t mask = rows.position_mask;
  for (std::size_t group = lane; group < lane + width; group += half) {
    const std::uint32_t* ranked = rows.ranked + group * rows.banks;
    sum_ranked_cash(rows, group, rows.banks, [=](std::size_t rank) {
      Places cells{};
      for (std::size_t slot = 0; slot < half; ++slot) cells.at[slot] = ranked[rank * half + slot];
      return bit_cast<Doubles>(bit_cast<Longs>(gather(cash, cells)) & ~mask);
    });
  }
  // Cash beyond the range of a float would have been ranked among the banks that have left.
  const Doubles most = Doubles{} + 1e38;
  return is_less(Wide{most, most}, load_wide(rows.total + lane)) == 0;
}

inline void note_medians(CashRows& rows, std::size_t first) {
  for (std::size_t lane = first; lane < first + width; ++lane) {
    const auto alive = static_cast<std::size_t>(rows.alive[lane]);
    const std::size_t middle = (lane / half * rows.banks + alive / 2) * half + lane % half;
    rows.medians[lane] = alive > 0 ? rows.period.cash[rows.ranked[middle]] : 0;
  }
}

// Where many banks tie period after period, short keys are tried ever more rarely.
inline void rank_two_groups(CashRows& rows, std::size_t lane) {
  bool is_ranked = false;
  if (rows.rests[lane] > 0) {
    --rows.rests[lane];
  } else {
    is_ranked = rank_by_short_keys(rows, lane);
    rows.rests[lane] = is_ranked ? 0 : rows.failures[lane];
    rows.failures[lane] = is_ranked ? 0 : rows.failures[lane] + 1;
  }
  for (std::size_t group = lane; group < lane + width && !is_ranked; group += half)
    rank_by_full_keys(rows, group);
  note_medians(rows, lane);
}

constexpr bool short_keys_fit(std::size_t banks) {
  return has_short_keys && banks >= fewest_for_short_keys && banks <= most_for_short_keys;
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
