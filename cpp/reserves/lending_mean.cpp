#include "reserves/lending_mean.hpp"

#include "reserves/mean_reversion.hpp"

namespace hawkesfield {

LendingMean::LendingMean(const BankModel& model, const ReserveSettings& settings,
                         const Layout& layout, const Kernels& kernels)
    : model_(model),
      layout_(layout),
      kernels_(kernels),
      dt_(settings.horizon / static_cast<double>(settings.steps)),
      mean_strength_(average(model.lending_rates) * dt_),
      members_(layout.rows * lanes) {}

void LendingMean::start() {
  for (std::size_t slot = 0; slot < layout_.slots; ++slot) fill(slot);
}

void LendingMean::fill(std::size_t slot) {
  for (std::size_t bank = 0; bank < model_.banks(); ++bank)
    members_[bank * layout_.slots + slot] = 1;
  counts_[slot] = model_.banks();
  following_[slot] = layout_.mean_follow * static_cast<double>(model_.banks());
}

void LendingMean::remove(std::size_t cell) {
  const std::size_t slot = cell % layout_.slots;
  members_[cell] = 0;
  if (!layout_.follow.empty()) following_[slot] -= layout_.follow[layout_.alike ? 0 : cell];
  if (--counts_[slot] == 0) fill(slot);
}

void LendingMean::update(const Step& step) {
  bool is_whole = true;
  for (std::size_t slot = 0; slot < step.slots; ++slot) is_whole &= counts_[slot] == model_.banks();
  if (!is_whole) kernels_.weigh_reserves(step, members_.data(), means_.data());
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const std::size_t count = counts_[lane & (step.slots - 1)];
    means_[lane] = count == model_.banks() ? step.state->mean[lane]
                                           : means_[lane] / static_cast<double>(count);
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
    const double strength = model_.lending_rates[hit.cell / step.slots] * dt_;
    const double left = hit.amount * MeanReversion(strength * rest).kept();
    step.reserve[hit.cell] += left;
    state.sum[slot] += left;
    if (members_[hit.cell] == 0) continue;
    jumps[slot] += hit.amount;
    if (mean_strength_ > 1e-100)
      pulls[slot] += hit.amount * MeanReversion(mean_strength_ * rest).lost /
                     MeanReversion(mean_strength_).follow;
  }
  std::array<double, lanes> sums{};
  kernels_.weigh_reserves(step, members_.data(), sums.data());
  for (std::size_t slot = 0; slot < step.slots; ++slot) {
    const double each = 1 / static_cast<double>(counts_[slot]);
    const double follow = following_[slot] * each;
    const double jump = jumps[slot] * each;
    const double pull = pulls[slot] * each;
    const double before = means_[slot];
    const double straight = (sums[slot] * each - jump - before + follow * pull) / (1 - follow);
    const double after = before + straight + jump;
    state.sum[slot] += (straight + pull) * layout_.mean_follow / step.inverse_banks;
    for (std::size_t lane = slot; lane < lanes; lane += step.slots) {
      state.move[lane] = straight + pull;
      state.middle[lane] = (before + after) / 2 - jump * step.inverse_strength;
      means_[lane] = after;
    }
  }
  kernels_.close_step(step, moments);
}

}  // namespace hawkesfield
