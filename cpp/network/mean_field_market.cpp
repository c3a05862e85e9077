// Poorer banks borrow from richer ones, so no debt runs in a circle. One pass up the sorted cash
// clears the period exactly, and running sums take the place of a matrix.
#include "network/market.hpp"
#include "runtime/aligned.hpp"

namespace hawkesfield {
namespace {

class MeanFieldMarket : public Market {
 public:
  MeanFieldMarket(const CashModel& model, const Kernels& kernels)
      : model_(model),
        kernels_(kernels),
        ranked_(model.banks() * lanes),
        scratch_(model.banks() * 3 * kernels.slots),
        gaps_(model.banks()) {
    const std::vector<double>& rates = model.loan_rates;
    rows_.banks = model.banks();
    rows_.ranked = ranked_.data();
    while (rows_.position_mask < model.banks() - 1)
      rows_.position_mask = 2 * rows_.position_mask + 1;
    rows_.scratch = scratch_.data();
    rows_.pair_rate = model.lending.rate / static_cast<double>(model.banks());
    rows_.loan_rates = rates.data();
    rows_.has_one_rate = std::equal(rates.begin() + 1, rates.end(), rates.begin());
    rows_.growth = 1 + model.interest_rate;
    rows_.recovery = 1 - model.default_cost;
    rows_.tie_share = tie_share;
    rows_.carry = (model.interest_rate - rates[0]) * rows_.pair_rate;
  }

  LaneSet open(const CashPeriod& period, LaneSet unaided, CashOutcomes& outcomes) override {
    rows_.period = period;
    kernels_.lend_mean_field(rows_);
    const double due = (1 + model_.loan_rates[0]) * rows_.pair_rate;
    LaneSet quiet = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (rows_.has_one_rate && rows_.lowest[lane] >= 0 && rows_.total[lane] < most_cash)
        quiet |= LaneSet{1} << lane;
      outcomes.owed[lane] = due * std::max(rows_.pair_gaps[lane], 0.0);
      outcomes.shortfall[lane] = 0;
      outcomes.defaults[lane] = 0;
    }
    std::array<std::size_t, lanes> listed;
    std::size_t count = 0;
    for (LaneSet left = unaided & ~quiet; left != 0; left &= left - 1)
      listed[count++] = __builtin_ctz(left);
    if (count > 0) check_growth(kernels_.clear_mean_field(rows_, listed.data(), count, outcomes));
    return quiet | unaided;
  }

  void lend(const double* cash, const CashCells& cells, std::size_t lane,
            BalanceSheets& books) override {
    books.alive.resize(static_cast<std::size_t>(rows_.alive[lane]));
    std::size_t count = 0;
    double below = 0;
    double lent = 0;
    for (double poorer = 0; count < books.alive.size(); ++count, ++poorer) {
      const std::size_t cell = ranked_[cells(count, lane)];
      const std::size_t bank = cells.bank(cell, lane);
      const double own = books.cash[bank] = cash[cell];
      // The keys lack the last bits, so two banks that all but tie can stand the wrong way round.
      gaps_[count] = rows_.pair_rate * std::max(own - below, 0.0);
      below = own;
      books.lent[bank] = lent += poorer * gaps_[count];
      books.alive[count] = static_cast<std::int32_t>(bank);
    }
    double borrowed = 0;
    for (double richer = 1; count-- > 0; ++richer) {
      const std::int32_t bank = books.alive[count];
      books.borrowed[bank] = borrowed;
      books.owed[bank] = (1 + model_.loan_rates[bank]) * borrowed;
      borrowed += richer * gaps_[count];
    }
  }

  void clear(BalanceSheets& books) override {
    books.defaulted.clear();
    books.shortfall = 0;
    double receipts = 0;
    // What the poorer banks repay for each unit that they borrowed from one lender.
    double repaid = 0;
    for (std::size_t rank = 0; rank < books.alive.size(); ++rank) {
      const std::int32_t bank = books.alive[rank];
      receipts += repaid * gaps_[rank];
      const double external = books.external[bank];
      const double owed = books.owed[bank];
      const double equity = books.equity[bank] = external + receipts - owed;
      if (equity >= 0 || equity >= -tie_margin(external, receipts, owed, books.turnover[bank])) {
        repaid += 1 + model_.loan_rates[bank];
        continue;
      }
      const double payment = (1 - model_.default_cost) * std::max(external + receipts, 0.0);
      books.defaulted.push_back(bank);
      books.shortfall += owed - payment;
      if (payment > 0) repaid += payment / books.borrowed[bank];
    }
  }

 private:
  const CashModel& model_;
  const Kernels& kernels_;
  CashRows rows_{};
  Aligned<std::uint32_t> ranked_;
  Aligned<double> scratch_;
  // By rank: the loan from a bank to the next poorer one.
  std::vector<double> gaps_;
};

}  // namespace

std::unique_ptr<Market> mean_field_market(const CashModel& model, const Kernels& kernels) {
  return std::make_unique<MeanFieldMarket>(model, kernels);
}

}  // namespace hawkesfield
