#include "reserves/lending_mean.hpp"

#include <utility>

#include "reserves/mean_reversion.hpp"

namespace hawkesfield {

LendingMean::LendingMean(const BankModel& model, const Layout& layout, const Kernels& kernels)
    : banks_(model.banks()),
      layout_(&layout),
      kernels_(kernels),
      weights_(layout.rows * lanes),
      has_left_(weights_.size()) {}

void LendingMean::start(const Layout& layout) {
  if (is_fresh_) return;
  std::fill(has_left_.begin(), has_left_.end(), 0);
  counts_.fill(banks_);
  enter_period(layout);
  is_fresh_ = true;
}

void LendingMean::enter_period(const Layout& layout) {
  layout_ = &layout;
  is_fresh_ = false;
  for (std::size_t slot = 0; slot < layout.slots; ++slot) weigh(slot);
}

// If none of the banks that stay has a weight, they count alike.
void LendingMean::weigh(std::size_t slot) {
  const std::vector<double>& given = layout_->coefficients.lending_weights;
  totals_[slot] = following_[slot] = 0;
  for (const bool is_plain : {given.empty(), true}) {
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      const std::size_t cell = bank * layout_->slots + slot;
      const bool counts = has_left_[cell] == 0 || counts_[slot] == 0;
      weights_[cell] = static_cast<double>(counts) * (is_plain ? 1 : given[bank]);
      totals_[slot] += weights_[cell];
      following_[slot] += weights_[cell] * follow_of(cell);
    }
    if (totals_[slot] > 0) break;
  }
  summed_totals_[slot] = totals_[slot];
  if (given.empty() && totals_[slot] == static_cast<double>(banks_))
    following_[slot] = layout_->mean_follow * totals_[slot];
}

void LendingMean::remove(std::size_t cell) {
  const std::size_t slot = cell % layout_->slots;
  const double weight = std::exchange(weights_[cell], 0);
  is_fresh_ = false;
  has_left_[cell] = 1;
  totals_[slot] -= weight;
  following_[slot] -= weight * follow_of(cell);
  // What is left of a sum of unequal weights may be mostly rounding.
  const bool is_rough =
      !layout_->coefficients.lending_weights.empty() && totals_[slot] < 1e-3 * summed_totals_[slot];
  if (--counts_[slot] == 0 || is_rough) weigh(slot);
}

void LendingMean::update(const Step& step) {
  const auto is_plain = [&](std::size_t slot) {
    return layout_->coefficients.lending_weights.empty() &&
           totals_[slot] == static_cast<double>(banks_);
  };
  bool are_plain = true;
  for (std::size_t slot = 0; slot < step.slots; ++slot) are_plain &= is_plain(slot);
  if (!are_plain) kernels_.weigh_reserves(step, weights_.data(), means_.data());
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const std::size_t slot = lane & (step.slots - 1);
    means_[lane] = is_plain(slot) ? step.state->mean[lane] : means_[lane] / totals_[slot];
  }
}

// As TimedShocks::land and the kernel do it for all banks.
void LendingMean::close_exponential_step(const Step& step, ShockSchedule::Hits hits,
                                         Moments& moments) {
  LaneState& state = *step.state;
  std::array<double, lanes> jumps{};
  std::array<double, lanes> pulls{};
  for (const ShockSchedule::Hit& hit : hits) {
    const double rest = 1 - std::clamp<double>(hit.elapsed, 0, 1);
    const std::size_t slot = hit.cell % step.slots;
    const double strength = layout_->strength(hit.cell / step.slots);
    const double left = hit.amount * MeanReversion(strength * rest).kept();
    step.reserve[hit.cell] += left;
    state.sum[slot] += left;
    const double jump = weights_[hit.cell] * hit.amount;
    if (jump == 0) continue;
    jumps[slot] += jump;
    if (layout_->mean_strength > 1e-100)
      pulls[slot] += jump * MeanReversion(layout_->mean_strength * rest).lost /
                     MeanReversion(layout_->mean_strength).follow;
  }
  std::array<double, lanes> sums{};
  kernels_.weigh_reserves(step, weights_.data(), sums.data());
  for (std::size_t slot = 0; slot < step.slots; ++slot) {
    const double each = 1 / totals_[slot];
    const double follow = following_[slot] * each;
    const double jump = jumps[slot] * each;
    const double pull = pulls[slot] * each;
    const double before = means_[slot];
    const double straight = (sums[slot] * each - jump - before + follow * pull) / (1 - follow);
    const double after = before + straight + jump;
    state.sum[slot] += (straight + pull) * layout_->mean_follow / step.inverse_banks;
    for (std::size_t lane = slot; lane < lanes; lane += step.slots) {
      state.move[lane] = straight + pull;
      state.middle[lane] = (before + after) / 2 - jump * step.inverse_strength;
      means_[lane] = after;
    }
  }
  kernels_.close_step(step, moments);
}

}  // namespace hawkesfield
