#include "network/network.hpp"

#include <numeric>
#include <stdexcept>

namespace hawkesfield {

// A counting sort. Each bank's cursor sits one place on, where it ends as the next bank's start.
void Links::assign(std::size_t banks, const std::vector<Loan>& loans, std::int32_t Loan::* from,
                   std::int32_t Loan::* to) {
  starts_.assign(banks + 2, 0);
  for (const Loan& loan : loans) {
    if (static_cast<std::size_t>(loan.*from) >= banks)
      throw std::invalid_argument("a loan names no bank of the network");
    ++starts_[loan.*from + 2];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  links_.resize(loans.size());
  for (const Loan& loan : loans) links_[starts_[loan.*from + 1]++] = {loan.*to, loan.amount};
}

void Network::assign(const std::vector<Loan>& loans, const std::vector<double>& outside_debts) {
  creditors.assign(outside_debts.size(), loans, &Loan::debtor, &Loan::creditor);
  debtors.assign(outside_debts.size(), loans, &Loan::creditor, &Loan::debtor);
  outside = owed = outside_debts;
  claims.assign(owed.size(), 0);
  for (const Loan& loan : loans) {
    owed[loan.debtor] += loan.amount;
    claims[loan.creditor] += loan.amount;
  }
}

}  // namespace hawkesfield
