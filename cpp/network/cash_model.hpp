// Banks that lend, are shocked and clear in every period. Python has checked the values.
#pragma once

#include <cstdint>
#include <vector>

#include "network/network.hpp"
#include "shocks/schedule.hpp"

namespace hawkesfield {

struct LendingRule {
  enum class Kind : std::uint8_t { fixed, mean_field, fitness };

  Kind kind = Kind::mean_field;
  double rate = 0;
  // For fixed lending.
  std::vector<Loan> loans;
  // For lending by fitness.
  double selectivity = 0;
  double max_haircut = 0;
  double opportunity_cost = 0;
  double recovery = 0;
};

struct Assistance {
  enum class Policy : std::uint8_t { largest, most_connected, most_damaging };

  double budget = 0;
  Policy policy = Policy::largest;
  // The cash that a rescued bank is left with.
  double buffer = 0;
};

// Each vector has one value for each bank, but `sizes` may be empty.
struct CashModel {
  std::vector<double> cash;
  std::vector<double> volatilities;
  std::vector<double> loan_rates;
  std::vector<double> sizes;
  double interest_rate = 0;
  double default_cost = 0;
  LendingRule lending;
  Assistance assistance;
  MarkedShocks shocks;

  [[nodiscard]] std::size_t banks() const { return cash.size(); }
};

}  // namespace hawkesfield
