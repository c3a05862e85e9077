// Clears mean-field loans for any few lanes at once, one in each slot of a register. It makes the
// sums of the books in mean_field_market.cpp, in the same order, so both give the same bits. Only
// runtime/kernels.cpp includes this file.
//
// A bank that has left has NaN for its cash and equity, which `greater` and `lesser` pass over.
#pragma once

#include "network/cash_rows.hpp"
#include "runtime/simd_masks.hpp"

namespace hawkesfield::HAWKESFIELD_ISA {

// One index for each slot.
struct Places {
  std::size_t at[half];
};

inline Doubles gather(const double* from, const Places& places) { return gather(from, places.at); }

class LaneClearing {
 public:
  // Takes the first lanes of the list. Spare slots repeat the last one.
  LaneClearing(const CashRows& rows, const std::size_t* listed, std::size_t count)
      : rows_(rows), listed_(listed), count_(count < half ? count : half) {
    for (std::size_t slot = 0; slot < half; ++slot) {
      const std::size_t lane = listed[slot < count ? slot : count - 1];
      firsts_[slot] = lane / half * half * rows.banks + lane % half;
      ranked_[slot] = rows.ranked + firsts_[slot];
      alive_[slot] = rows.alive[lane];
      const auto alive = static_cast<std::size_t>(rows.alive[lane]);
      ranks_ = alive > ranks_ ? alive : ranks_;
    }
  }

  // Up the ranks. Each leaves its cash, its loan to the next poorer bank, and all that it lends.
  void lend() const {
    const double* cash = rows_.period.cash;
    const double pair_rate = rows_.pair_rate;
    double* row = rows_.scratch;
    Doubles below{};
    Doubles poorer{};
    Doubles lent{};
    for (std::size_t rank = 0; rank < ranks_; ++rank, row += step) {
      const Doubles held = gather(cash, cells_of(rank));
      const auto own = bit_cast<Doubles>(bit_cast<Longs>(held) | bit_cast<Longs>(held >= gone));
      const Doubles gap = pair_rate * greater(own - below, Doubles{});
      lent += poorer * gap;
      store(row, own);
      store(row + half, gap);
      store(row + 2 * half, lent);
      below = own;
      poorer += 1;
    }
  }

  // Down the ranks. External assets take the place of the cash, and borrowing that of lending.
  void borrow() const {
    const double* income = rows_.period.income;
    const double growth = rows_.growth;
    double* row = rows_.scratch + ranks_ * step;
    Doubles richer = alive_ - static_cast<double>(ranks_);
    Doubles borrowed{};
    for (std::size_t rank = ranks_; rank-- > 0;) {
      row -= step;
      const Doubles held = load<Doubles>(row) + borrowed - load<Doubles>(row + 2 * half);
      store(row, growth * held + gather(income, cells_of(rank)));
      store(row + 2 * half, borrowed);
      richer += 1;
      borrowed += richer * load<Doubles>(row + half);
    }
  }

  // Up the ranks again. Returns the highest equity.
  template <bool HasOneRate>
  Doubles repay(CashOutcomes& outcomes) const {
    const Doubles zero{};
    double* next = rows_.period.next;
    const double* row = rows_.scratch;
    Doubles due = zero + (1 + rows_.loan_rates[0]);
    Doubles receipts{};
    Doubles repaid{};
    Doubles all_owed{};
    Doubles shortfall{};
    Doubles highest{};
    for (std::size_t rank = 0; rank < ranks_; ++rank, row += step) {
      const Places cells = cells_of(rank);
      if constexpr (!HasOneRate) due = 1 + gather(rows_.loan_rates, banks_in(cells));
      const auto external = load<Doubles>(row);
      const auto borrowed = load<Doubles>(row + 2 * half);
      const Doubles owed = due * borrowed;
      all_owed += owed;
      receipts += repaid * load<Doubles>(row + half);
      const Doubles equity = external + receipts - owed;
      highest = greater(equity, highest);
      Doubles left = lesser(equity, zero + gone);
      if (__builtin_expect(is_less(equity, zero) == 0, 1)) {
        repaid += due;
      } else {
        const Doubles floor = -margin(cells, external, receipts, owed);
        const Doubles payment = rows_.recovery * greater(zero, external + receipts);
        shortfall += equity < floor ? owed - payment : zero;
        const Doubles share = payment > 0 ? payment / borrowed : zero;
        repaid += equity < floor ? share : due;
        left = equity < floor ? zero + gone : greater(left, zero);
        count_defaults(cells, is_less(equity, floor), outcomes);
      }
      for (std::size_t slot = 0; slot < half; ++slot) next[cells.at[slot]] = left[slot];
    }
    for (std::size_t slot = 0; slot < count_; ++slot) {
      outcomes.owed[listed_[slot]] = all_owed[slot];
      outcomes.shortfall[listed_[slot]] = shortfall[slot];
    }
    return highest;
  }

 private:
  // The doubles that one rank takes in the scratch.
  static constexpr std::size_t step = 3 * half;

  [[nodiscard]] Places cells_of(std::size_t rank) const {
    Places cells{};
    for (std::size_t slot = 0; slot < half; ++slot) cells.at[slot] = ranked_[slot][rank * half];
    return cells;
  }

  [[nodiscard]] Places banks_in(const Places& cells) const {
    Places banks{};
    for (std::size_t slot = 0; slot < half; ++slot)
      banks.at[slot] = (cells.at[slot] - firsts_[slot]) / half;
    return banks;
  }

  // As tie_margin.
  [[nodiscard]] Doubles margin(const Places& cells, Doubles external, Doubles receipts,
                               Doubles owed) const {
    const Doubles turnover =
        greater(gather(rows_.period.largest, cells), gather(rows_.period.cash, cells));
    const Doubles size = greater(external, -external);
    return rows_.tie_share * greater(greater(size, receipts), greater(owed, turnover));
  }

  void count_defaults(const Places& cells, Bits fallen, CashOutcomes& outcomes) const {
    const Places banks = banks_in(cells);
    for (std::size_t slot = 0; slot < half; ++slot) {
      if (slot >= count_) break;
      rows_.period.defaults[banks.at[slot]] += fallen >> slot & 1;
      outcomes.defaults[listed_[slot]] += fallen >> slot & 1;
    }
  }

  const CashRows& rows_;
  const std::size_t* listed_;
  std::size_t count_;
  // Each slot's cell of the first bank.
  std::size_t firsts_[half]{};
  const std::uint32_t* ranked_[half]{};
  Doubles alive_{};
  // Past these, the banks of all slots have left.
  std::size_t ranks_ = 0;
};

inline double clear_mean_field(const CashRows& rows, const std::size_t* listed, std::size_t count,
                               CashOutcomes& outcomes) {
  double most = 0;
  for (std::size_t first = 0; first < count; first += half) {
    const LaneClearing clearing(rows, listed + first, count - first);
    clearing.lend();
    clearing.borrow();
    const Doubles highest =
        rows.has_one_rate ? clearing.repay<true>(outcomes) : clearing.repay<false>(outcomes);
    for (std::size_t slot = 0; slot < half; ++slot)
      most = highest[slot] > most ? highest[slot] : most;
  }
  return most;
}

}  // namespace hawkesfield::HAWKESFIELD_ISA
