// How loans form and clear in one period, for the paths in the lanes of a block.
#pragma once

#include <array>
#include <memory>

#include "network/cash_model.hpp"
#include "runtime/errors.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

// One path's period. All but `alive` are by bank, and hold only for the banks in it.
struct BalanceSheets {
  explicit BalanceSheets(std::size_t banks)
      : cash(banks),
        borrowed(banks),
        lent(banks),
        owed(banks),
        links(banks),
        external(banks),
        turnover(banks),
        equity(banks) {}

  std::vector<std::int32_t> alive;
  std::vector<double> cash;
  std::vector<double> borrowed;
  std::vector<double> lent;
  // With interest.
  std::vector<double> owed;
  std::vector<double> links;
  std::vector<double> external;
  // The largest amount that has gone into `external`, which sets the size of its rounding.
  std::vector<double> turnover;
  // After clearing.
  std::vector<double> equity;
  std::vector<std::int32_t> defaulted;
  double shortfall = 0;
};

// Where a bank's value for one lane stands in the arrays of a CashPeriod.
class CashCells {
 public:
  CashCells(std::size_t banks, const Kernels& kernels) : shift_(__builtin_ctzll(kernels.slots)) {
    for (std::size_t lane = 0; lane < lanes; ++lane)
      firsts_[lane] = lane / kernels.slots * kernels.slots * banks + lane % kernels.slots;
  }

  std::size_t operator()(std::size_t bank, std::size_t lane) const {
    return firsts_[lane] + (bank << shift_);
  }
  [[nodiscard]] std::size_t bank(std::size_t cell, std::size_t lane) const {
    return (cell - firsts_[lane]) >> shift_;
  }

 private:
  std::size_t shift_;
  std::array<std::size_t, lanes> firsts_{};
};

// One bit for each lane.
using LaneSet = std::uint32_t;

class Market {
 public:
  virtual ~Market() = default;
  virtual void start(std::uint64_t /*seed*/, std::uint64_t /*first_path*/) {}
  // Comes first in a period. It settles the lanes that need no books, with their `next` and their
  // outcomes, and returns them. It books defaults only in the lanes of `unaided`.
  virtual LaneSet open(const CashPeriod& /*period*/, LaneSet /*unaided*/,
                       CashOutcomes& /*outcomes*/) {
    return 0;
  }
  // Fills in the books up to `links`.
  virtual void lend(const double* cash, const CashCells& cells, std::size_t lane,
                    BalanceSheets& books) = 0;
  // Fills in the rest from `external`, for the last loans. It may be called again.
  virtual void clear(BalanceSheets& books) = 0;
  // The Herfindahl index of the links into each bank, after the last loans.
  [[nodiscard]] virtual double concentration() const { return 0; }
};

std::unique_ptr<Market> mean_field_market(const CashModel& model, const Kernels& kernels);
std::unique_ptr<Market> fixed_market(const CashModel& model, CancellationToken& cancellation);
std::unique_ptr<Market> fitness_market(const CashModel& model, CancellationToken& cancellation);

// Rescues defaulted banks in the policy's order, and leaves the books cleared. Returns the cost.
double assist(const CashModel& model, double budget, Market& market, BalanceSheets& books,
              CancellationToken& cancellation);

// Far below `gone`, and low enough for exact sums of squares.
constexpr double most_cash = 1e28;

inline void check_growth(double cash) {
  if (cash > most_cash) {
    throw LimitError(
        "a bank's cash grew past 1e28; interest rates are for one period, so "
        "lower them, or use a larger unit of money");
  }
}

}  // namespace hawkesfield
