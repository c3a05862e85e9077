#include "reserves/path_losses.hpp"

namespace hawkesfield {
namespace {

// Four sums side by side, so that none waits for the one before.
double weighted_sum(const std::vector<double>& weights, const double* values) {
  std::array<double, 4> sums{};
  std::size_t at = 0;
  for (; at + 4 <= weights.size(); at += 4) {
    for (std::size_t part = 0; part < 4; ++part)
      sums[part] += weights[at + part] * values[at + part];
  }
  for (; at < weights.size(); ++at) sums[0] += weights[at] * values[at];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

PathLosses::PathLosses(const ReservePlan& plan)
    : capital_(*plan.model.capital),
      lost_(plan.model.banks() * plan.layout.slots),
      short_(lost_.size()) {}

void PathLosses::measure(const Block& block) {
  const std::size_t banks = capital_.total_assets.size();
  const std::size_t slots = block.step().slots;
  const double* opening = capital_.opening_reserves.data();
  const double* targets = capital_.target_reserves.data();
  for (std::size_t slot = 0; slot < block.paths(); ++slot) {
    const double* reserves = block.step().reserve + slot;
    double* lost = &lost_[slot * banks];
    double* lacking = &short_[slot * banks];
    for (std::size_t bank = 0; bank < banks; ++bank) {
      const double reserve = reserves[bank * slots];
      const double gap = targets[bank] - reserve;
      lost[bank] = opening[bank] - reserve;
      lacking[bank] = (gap + std::abs(gap)) / 2;
    }
    failed_[slot].clear();
    totals_[slot].fill(0);
    exceeds_debts_[slot] = false;
  }
  block.for_each_default([&](std::size_t bank, std::size_t slot) {
    const Waterfall borne = block.resolve(bank, slot);
    const FailedBank& failure = failed_[slot].emplace_back(
        FailedBank{bank, {borne.hole, borne.bail_in, borne.fund, borne.uninsured, 1}});
    for (std::size_t measure = 0; measure < failure.parts.size(); ++measure)
      totals_[slot][measure] += capital_.total_assets[bank] * failure.parts[measure];
    exceeds_debts_[slot] |= borne.exceeds_debts;
    lost_[slot * banks + bank] = opening[bank] - block.failures()->reserve(bank * slots + slot);
    short_[slot * banks + bank] = 0;
  });
  for (std::size_t slot = 0; slot < block.paths(); ++slot) {
    for (const Measure measure : {equity_loss, capital_shortfall})
      totals_[slot][measure] = weighted_sum(capital_.total_assets, parts(measure, slot));
  }
}

}  // namespace hawkesfield
