// Poorer banks borrow from richer ones, so no debt runs in a circle. One pass up the sorted cash
// clears the period exactly, and running sums take the place of a matrix.
#include <cstring>

#include "network/market.hpp"
#include "runtime/aligned.hpp"

namespace hawkesfield {
namespace {

class MeanFieldMarket : public Market {
 public:
  MeanFieldMarket(const CashModel& model, const Kernels& kernels)
      : model_(model),
        kernels_(kernels),
        pair_rate_(model.lending.rate / static_cast<double>(model.banks())),
        has_one_rate_(std::equal(model.loan_rates.begin() + 1, model.loan_rates.end(),
                                 model.loan_rates.begin())),
        keys_(model.banks() * lanes),
        gaps_(model.banks()) {
    rows_.banks = model.banks();
    rows_.keys = keys_.data();
    while (rows_.position_mask < model.banks() - 1)
      rows_.position_mask = 2 * rows_.position_mask + 1;
    rows_.growth = 1 + model.interest_rate;
    rows_.carry = (model.interest_rate - model.loan_rates[0]) * pair_rate_;
  }

  QuietDebts open(const double* cash, const double* income, double* next) override {
    rows_.cash = cash;
    rows_.income = income;
    rows_.next = next;
    kernels_.lend_mean_field(rows_);
    QuietDebts debts{};
    const double due = (1 + model_.loan_rates[0]) * pair_rate_;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const bool is_quiet =
          has_one_rate_ && rows_.lowest[lane] >= 0 && rows_.total[lane] < most_cash;
      debts[lane] = is_quiet ? due * std::max(rows_.pair_gaps[lane], 0.0) : -1;
    }
    return debts;
  }

  void lend(const double* cash, std::size_t lane, Books& books) override {
    const std::size_t banks = model_.banks();
    const double* keys = &keys_[lane / key_lanes * key_lanes * banks + lane % key_lanes];
    books.alive.resize(banks);
    std::size_t count = 0;
    double below = 0;
    double lent = 0;
    for (double poorer = 0; count < banks && keys[count * key_lanes] < gone / 2;
         ++count, ++poorer) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &keys[count * key_lanes], sizeof bits);
      const std::size_t bank = bits & rows_.position_mask;
      const double own = books.cash[bank] = cash[bank * lanes + lane];
      // The keys lack the last bits, so two banks that all but tie can stand the wrong way round.
      gaps_[count] = pair_rate_ * std::max(own - below, 0.0);
      below = own;
      books.lent[bank] = lent += poorer * gaps_[count];
      books.alive[count] = static_cast<std::int32_t>(bank);
    }
    books.alive.resize(count);
    double borrowed = 0;
    for (double richer = 1; count-- > 0; ++richer) {
      const std::int32_t bank = books.alive[count];
      books.borrowed[bank] = borrowed;
      books.owed[bank] = (1 + model_.loan_rates[bank]) * borrowed;
      borrowed += richer * gaps_[count];
    }
  }

  void clear(Books& books) override {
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
  double pair_rate_;
  bool has_one_rate_;
  CashRows rows_{};
  Aligned<double> keys_;
  // By rank: the loan from a bank to the next poorer one.
  std::vector<double> gaps_;
};

}  // namespace

std::unique_ptr<Market> mean_field_market(const CashModel& model, const Kernels& kernels) {
  return std::make_unique<MeanFieldMarket>(model, kernels);
}

}  // namespace hawkesfield
