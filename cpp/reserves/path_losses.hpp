// The measures in money of a block's paths, in total and by bank.
#pragma once

#include <array>
#include <vector>

#include "reserves/block.hpp"

namespace hawkesfield {

// As MEASURES in loss_distribution.py. Only failed banks have a part in those before `equity_loss`.
enum Measure : std::uint8_t {
  creditor_loss,
  bail_in_loss,
  fund_loss,
  uninsured_loss,
  failed_assets,
  equity_loss,
  capital_shortfall,
};
constexpr std::size_t measure_count = capital_shortfall + 1;

class PathLosses {
 public:
  // A bank's part is a share of its own total assets.
  struct FailedBank {
    std::size_t bank;
    std::array<double, equity_loss> parts;
  };

  explicit PathLosses(const ReservePlan& plan);

  // Between steps.
  void measure(const Block& block);

  [[nodiscard]] double total(Measure measure, std::size_t slot) const {
    return totals_[slot][measure];
  }
  [[nodiscard]] const std::vector<FailedBank>& failed(std::size_t slot) const {
    return failed_[slot];
  }
  // By bank, for the last two measures.
  [[nodiscard]] const double* parts(Measure measure, std::size_t slot) const {
    return &(measure == equity_loss ? lost_ : short_)[slot * capital_.total_assets.size()];
  }
  [[nodiscard]] bool exceeds_debts(std::size_t slot) const { return exceeds_debts_[slot]; }

 private:
  const CapitalStructure& capital_;
  // By slot and bank.
  std::vector<double> lost_;
  std::vector<double> short_;
  std::array<std::vector<FailedBank>, lanes> failed_;
  std::array<std::array<double, measure_count>, lanes> totals_{};
  std::array<bool, lanes> exceeds_debts_{};
};

}  // namespace hawkesfield
