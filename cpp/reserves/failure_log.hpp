// The reserve that each bank failed with: just after the shock or the round of the cascade that
// felled it, and its level if noise or drift did.
#pragma once

#include <vector>

#include "reserves/barrier_monitor.hpp"

namespace hawkesfield {

class FailureLog {
 public:
  FailureLog(const BankModel& model, std::size_t slots)
      : unharmed_(model.banks() * slots), shock_totals_(unharmed_.size()) {
    for (std::size_t cell = 0; cell < unharmed_.size(); ++cell)
      unharmed_[cell] = std::min(model.default_levels[cell / slots], model.reserves[cell / slots]);
    reserves_ = unharmed_;
  }

  void start() {
    for (const std::size_t cell : noted_) reserves_[cell] = unharmed_[cell];
    noted_.clear();
  }

  // A jump has felled it.
  void note(std::size_t cell, double reserve) {
    reserves_[cell] = std::min(reserve, unharmed_[cell]);
    noted_.push_back(cell);
  }

  // Once a step's shocks have moved the reserves, and before `banks` has seen them. A bank's shocks
  // of one step act together, after its noise.
  void note_shocks(ShockSchedule::Hits hits, const double* reserves, const BarrierMonitor& banks,
                   const WatchedCells& cells) {
    for (const ShockSchedule::Hit& hit : hits) shock_totals_[hit.cell] += hit.amount;
    for (const ShockSchedule::Hit& hit : hits) {
      const double after = reserves[hit.cell];
      const double before = after - std::exchange(shock_totals_[hit.cell], 0);
      if (after <= cells.level_of(hit.cell) && before > after && !banks.crossed(hit.cell, before))
        note(hit.cell, after);
    }
  }

  // Only for a cell that has defaulted.
  [[nodiscard]] double reserve(std::size_t cell) const { return reserves_[cell]; }

 private:
  // By cell. The first is what a failure leaves unless a jump causes it.
  std::vector<double> unharmed_;
  std::vector<double> reserves_;
  std::vector<double> shock_totals_;
  std::vector<std::size_t> noted_;
};

}  // namespace hawkesfield
