// Who owes whom.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace hawkesfield {

struct Loan {
  std::int32_t debtor;
  std::int32_t creditor;
  double amount;
};

// For each bank, the banks at the other end of its loans.
class Links {
 public:
  struct Link {
    std::int32_t bank;
    double amount;
  };
  struct Range {
    const Link* first;
    const Link* last;
    [[nodiscard]] const Link* begin() const { return first; }
    [[nodiscard]] const Link* end() const { return last; }
    [[nodiscard]] std::size_t size() const { return last - first; }
  };

  void assign(std::size_t banks, const std::vector<Loan>& loans, std::int32_t Loan::* from,
              std::int32_t Loan::* to);
  Range operator[](std::size_t bank) const {
    return {links_.data() + starts_[bank], links_.data() + starts_[bank + 1]};
  }
  [[nodiscard]] std::size_t size() const { return links_.size(); }

 private:
  std::vector<std::size_t> starts_;
  std::vector<Link> links_;
};

struct Network {
  Links creditors;
  Links debtors;
  std::vector<double> outside;
  // All debts, those to outsiders included.
  std::vector<double> owed;
  std::vector<double> claims;

  // Amounts are above zero, and no bank owes itself. A pair may have several loans.
  void assign(const std::vector<Loan>& loans, const std::vector<double>& outside_debts);
  [[nodiscard]] std::size_t banks() const { return owed.size(); }
};

// The shares of a defaulted bank's assets that reach its creditors.
struct Recovery {
  double external = 1;
  double interbank = 1;
};

// A gap this small is rounding, and a bank that only just covers its debts is solvent.
// `turnover` is the largest amount that went into `external`, which may be a small difference.
constexpr double tie_share = 1e-12;
inline double tie_margin(double external, double claims, double owed, double turnover = 0) {
  return tie_share * std::max({std::abs(external), claims, owed, turnover});
}

}  // namespace hawkesfield
