// Markets that list their loans one by one: a fixed matrix, and rewiring by fitness.
#include <cmath>

#include "network/clearing.hpp"
#include "network/market.hpp"

namespace hawkesfield {
namespace {

class ListedMarket : public Market {
 public:
  ListedMarket(const CashModel& model, CancellationToken& cancellation)
      : model_(model),
        cancellation_(cancellation),
        no_debts_(model.banks()),
        claims_(model.banks()),
        clearing_(network_, {1 - model.default_cost, 1 - model.default_cost}, cancellation),
        out_(model.banks()) {}

  void lend(const double* cash, const CashCells& cells, std::size_t lane,
            BalanceSheets& books) final {
    books.alive.clear();
    for (std::size_t bank = 0; bank < model_.banks(); ++bank) {
      books.cash[bank] = cash[cells(bank, lane)];
      if (books.cash[bank] < gone) books.alive.push_back(static_cast<std::int32_t>(bank));
    }
    for (auto* column :
         {&books.borrowed, &books.lent, &books.owed, &books.links, &books.external, &claims_}) {
      column->assign(model_.banks(), 0);
    }
    loans_.clear();
    has_network_ = false;
    list_loans(lane, books);
    cancellation_.spend(loans_.size() / 8);
  }

  void clear(BalanceSheets& books) final {
    books.defaulted.clear();
    books.shortfall = 0;
    double lowest = 0;
    for (const std::int32_t bank : books.alive) {
      books.equity[bank] = books.external[bank] + claims_[bank] - books.owed[bank];
      lowest = std::min(lowest, books.equity[bank]);
    }
    if (lowest == 0) return;
    if (!std::exchange(has_network_, true)) network_.assign(loans_, no_debts_);
    clearing_.clear(books.external.data(), out_.view(), {}, books.turnover.data());
    for (const std::int32_t bank : books.alive) {
      books.equity[bank] = books.external[bank] + out_.receipts[bank] - books.owed[bank];
      books.shortfall += network_.owed[bank] - out_.payments[bank];
      if (out_.rounds[bank] > 0) books.defaulted.push_back(bank);
    }
  }

 protected:
  virtual void list_loans(std::size_t lane, BalanceSheets& books) = 0;

  void book(const Loan& loan, BalanceSheets& books) {
    const double due = (1 + model_.loan_rates[loan.debtor]) * loan.amount;
    loans_.push_back({loan.debtor, loan.creditor, due});
    books.borrowed[loan.debtor] += loan.amount;
    books.owed[loan.debtor] += due;
    books.lent[loan.creditor] += loan.amount;
    claims_[loan.creditor] += due;
    ++books.links[loan.debtor];
    ++books.links[loan.creditor];
  }

  [[nodiscard]] const CashModel& model() const { return model_; }

 private:
  const CashModel& model_;
  CancellationToken& cancellation_;
  std::vector<double> no_debts_;
  std::vector<double> claims_;
  std::vector<Loan> loans_;
  bool has_network_ = false;
  Network network_;
  Clearing clearing_;
  ClearingArrays out_;
};

class FixedMarket : public ListedMarket {
 public:
  using ListedMarket::ListedMarket;

 protected:
  void list_loans(std::size_t /*lane*/, BalanceSheets& books) override {
    for (const Loan& loan : model().lending.loans) {
      if (books.cash[loan.debtor] < gone && books.cash[loan.creditor] < gone) book(loan, books);
    }
  }
};

class FitnessMarket : public ListedMarket {
 public:
  using ListedMarket::ListedMarket;

  void start(std::uint64_t seed, std::uint64_t first_path) override {
    const std::size_t banks = model().banks();
    streams_.clear();
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      Stream& stream = streams_.emplace_back(seed, first_path + lane, Purpose::links);
      borrowers_[lane].resize(banks);
      for (std::size_t bank = 0; bank < banks && banks > 1; ++bank)
        borrowers_[lane][bank] =
            static_cast<std::int32_t>(other_than(bank, banks, stream.uniform()));
    }
  }

  [[nodiscard]] double concentration() const override { return concentration_; }

 protected:
  void list_loans(std::size_t lane, BalanceSheets& books) override {
    const LendingRule& rule = model().lending;
    const std::size_t alive = books.alive.size();
    concentration_ = 1;
    if (alive < 2) return;
    std::vector<std::int32_t>& borrowers = borrowers_[lane];
    const double steepness = rule.selectivity / rate_banks(borrowers, books);
    for (std::size_t bank = 0, place = 0; bank < borrowers.size(); ++bank) {
      // Banks that have left draw too, which keeps runs with other defaults on the same numbers.
      const double pick = streams_[lane].uniform();
      const double coin = streams_[lane].uniform();
      if (books.cash[bank] >= gone) continue;
      const std::int32_t candidate = books.alive[other_than(place++, alive, pick)];
      std::int32_t& borrower = borrowers[bank];
      const double lead = steepness * (break_even_[candidate] - break_even_[borrower]);
      const double odds_against = portable_exp(std::clamp(-lead, -50.0, 50.0));
      if (books.cash[borrower] >= gone || coin * (1 + odds_against) < 1) borrower = candidate;
      const double amount = std::min(rule.rate * (books.cash[bank] - books.cash[borrower]),
                                     collateral_[borrower] * books.cash[borrower]);
      if (amount > 0) book({borrower, static_cast<std::int32_t>(bank), amount}, books);
    }
    count_lenders(borrowers, books);
    double squares = 0;
    for (const double count : lenders_) squares += count * count;
    concentration_ = squares / static_cast<double>(alive * alive);
  }

 private:
  static std::size_t other_than(std::size_t own, std::size_t count, double uniform) {
    const auto pick = static_cast<std::size_t>(uniform * static_cast<double>(count - 1));
    return pick < own ? pick : pick + 1;
  }

  void count_lenders(const std::vector<std::int32_t>& borrowers, const BalanceSheets& books) {
    lenders_.assign(borrowers.size(), 0);
    for (const std::int32_t bank : books.alive) ++lenders_[borrowers[bank]];
  }

  // From the last period's links. Returns the highest break-even probability.
  double rate_banks(const std::vector<std::int32_t>& borrowers, const BalanceSheets& books) {
    const LendingRule& rule = model().lending;
    count_lenders(borrowers, books);
    collateral_.resize(borrowers.size());
    break_even_.resize(borrowers.size());
    double highest = 0;
    for (const std::int32_t bank : books.alive) {
      collateral_[bank] = 1 - rule.max_haircut / std::sqrt(lenders_[bank] + 1);
      const double earned = model().loan_rates[bank] * collateral_[bank];
      break_even_[bank] = (earned - rule.opportunity_cost) / (earned - rule.recovery);
      highest = std::max(highest, break_even_[bank]);
    }
    return highest;
  }

  std::vector<Stream> streams_;
  // By lane and lender.
  std::array<std::vector<std::int32_t>, lanes> borrowers_;
  std::vector<double> lenders_;
  // One less the haircut.
  std::vector<double> collateral_;
  std::vector<double> break_even_;
  double concentration_ = 0;
};

}  // namespace

std::unique_ptr<Market> fixed_market(const CashModel& model, CancellationToken& cancellation) {
  return std::make_unique<FixedMarket>(model, cancellation);
}

std::unique_ptr<Market> fitness_market(const CashModel& model, CancellationToken& cancellation) {
  return std::make_unique<FitnessMarket>(model, cancellation);
}

}  // namespace hawkesfield
