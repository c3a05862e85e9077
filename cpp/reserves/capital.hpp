// Balance sheets on the ratio scale, where a reserve is equity / total assets less the minimum, and
// who bears a failed bank's hole. Python has checked the values.
#pragma once

#include <algorithm>
#include <vector>

#include "random/distribution.hpp"

namespace hawkesfield {

// Each is a share of the failed bank's total assets. The three classes add up to the hole.
struct Waterfall {
  double hole, bail_in, fund, uninsured;
  // Of the senior debts that are not insured, other banks' claims among them.
  double loss_given_default;
  bool exceeds_debts;
};

// Each vector has one value for each bank. All but the first are shares of its total assets.
struct CapitalStructure {
  std::vector<double> total_assets;
  // The reserve before any loss, and the one below which a survivor has a shortfall.
  std::vector<double> opening_reserves;
  std::vector<double> target_reserves;
  std::vector<double> minimum_leverage;
  std::vector<double> bail_in_debt;
  std::vector<double> insured_deposits;
  // A failure destroys this times a draw of `cost_law`.
  std::vector<double> costs;
  Distribution cost_law;
  bool depositor_preference = false;

  [[nodiscard]] bool fits(std::size_t banks) const {
    const auto all = {&total_assets,
                      &opening_reserves,
                      &target_reserves,
                      &minimum_leverage,
                      &bail_in_debt,
                      &insured_deposits,
                      &costs};
    return std::all_of(all.begin(), all.end(), [&](auto* each) { return each->size() == banks; });
  }

  // hole = max(0, cost - equity). Bail-in debt bears it first. The rest falls on the senior debts:
  // pro rata, or with preference on the insured deposits last.
  [[nodiscard]] Waterfall resolve(std::size_t bank, double reserve, std::uint64_t seed,
                                  std::uint64_t path) const {
    double cost = cost_law.location();
    if (!cost_law.is_constant()) {
      Stream stream(seed, path, Purpose::resolution_cost, static_cast<std::uint32_t>(bank));
      cost = cost_law.draw(stream);
    }
    const double hole = std::max(costs[bank] * cost - (reserve + minimum_leverage[bank]), 0.0);
    const double bail_in = std::min(hole, bail_in_debt[bank]);
    const double rest = hole - bail_in;
    const double insured = insured_deposits[bank];
    const double equity = opening_reserves[bank] + minimum_leverage[bank];
    const double others = std::max(1 - equity - bail_in_debt[bank] - insured, 0.0);
    double fund = std::max(rest - others, 0.0);
    if (!depositor_preference && insured > 0) fund = rest * (insured / (insured + others));
    fund = std::min(fund, insured);
    const double uninsured = rest - fund;
    const double share = uninsured > others ? 1 : uninsured / std::max(others, 1e-300);
    return {hole, bail_in, fund, uninsured, share, rest > insured + others + 1e-9};
  }
};

}  // namespace hawkesfield
