#include "reserves/flocking.hpp"

#include <cmath>

#include "reserves/mean_reversion.hpp"

namespace hawkesfield {

Flocking::Flocking(const ReservePlan& plan, Tally& tally)
    : plan_(plan),
      banks_(plan.model.banks()),
      slots_(plan.layout.slots),
      offsets_(banks_ * slots_),
      moved_(offsets_.size()),
      stays_(offsets_.size()),
      by_bank_(tally.count_array("strays_by_bank", banks_)),
      by_count_(tally.count_array("stray_counts", banks_ + 1)) {}

void Flocking::enter_period(const Layout& layout) {
  layout_ = &layout;
  variances_.clear();
  squared_loadings_.clear();
  const BankModel& model = plan_.model;
  const auto count = static_cast<double>(banks_);
  const double dt = layout.dt;
  const double shared = model.common_noise * model.common_noise;
  const double mean_volatility = average(layout.coefficients.volatilities);
  const double mean_loading = average(model.factor_loadings);
  double of_mean = 0;
  for (const double sigma : layout.coefficients.volatilities)
    of_mean += sigma * sigma / (count * count);
  for (std::size_t bank = 0; bank < banks_; ++bank) {
    const double sigma = layout.coefficients.volatilities[bank];
    const double own = sigma * sigma * (1 - 2 / count) + of_mean;
    const double apart = sigma - mean_volatility;
    const double stretch =
        plan_.settings.is_exponential()
            ? MeanReversion(layout.coefficients.lending_rates[bank] * dt).bridge_variance()
            : 1;
    variances_.push_back(stretch * dt * ((1 - shared) * own + shared * apart * apart));
    const double loading =
        model.factor_loadings.empty() ? 0 : model.factor_loadings[bank] - mean_loading;
    squared_loadings_.push_back(loading * loading);
  }
}

void Flocking::at_time(const Block& block, std::size_t time) {
  const bool has_bridge = plan_.settings.continuous && time > 0;
  if (layout_ != &block.layout()) enter_period(block.layout());
  moved_.assign(moved_.size(), 0);
  if (has_bridge) remove_shocks(block, time - 1);
  for (std::size_t bank = 0; bank < banks_; ++bank) {
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      const std::size_t cell = bank * slots_ + slot;
      const double offset = block.reserve(bank, slot) - block.mean(slot);
      if (time == 0) stays_[cell] = 1;
      if (std::abs(offset) > plan_.settings.flocking_distance) stays_[cell] = 0;
      if (has_bridge && stays_[cell] > 0) {
        const double variance =
            variances_[bank] + squared_loadings_[bank] * block.factor().variances()[slot];
        stays_[cell] *= bridge_stays(offsets_[cell], offset + moved_[cell], variance);
      }
      offsets_[cell] = offset;
    }
  }
}

void Flocking::remove_shocks(const Block& block, std::size_t step) {
  std::array<double, lanes> of_mean{};
  const double dt = layout_->dt;
  for (const ShockSchedule::Hit& hit : block.shocks().in_step(step)) {
    const double rest =
        plan_.settings.is_exponential() ? dt * std::max(1.0F - hit.elapsed, 0.0F) : 0;
    const double left =
        hit.amount *
        MeanReversion(layout_->coefficients.lending_rates[hit.cell / slots_] * rest).kept();
    moved_[hit.cell] -= left;
    of_mean[hit.cell % slots_] += left / static_cast<double>(banks_);
  }
  // The number of slots is a power of two.
  for (std::size_t cell = 0; cell < moved_.size(); ++cell)
    moved_[cell] += of_mean[cell & (slots_ - 1)];
}

// The two sides are taken one at a time, which is right unless one step can span the whole band.
double Flocking::bridge_stays(double from, double to, double variance) const {
  const double distance = plan_.settings.flocking_distance;
  if (std::abs(to) > distance) return 0;
  double stays = 1;
  for (const double product :
       {(distance - from) * (distance - to), (distance + from) * (distance + to)}) {
    if (product < 10 * variance) stays *= 1 - portable_exp(-2 * product / variance);
  }
  return stays;
}

void Flocking::at_end(const Block& block) {
  for (std::size_t slot = 0; slot < block.paths(); ++slot) {
    Stream coins(plan_.settings.seed, block.first_path() + slot, Purpose::flocking_crossing);
    std::size_t strays = 0;
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      const bool strayed = stays_[bank * slots_ + slot] < coins.uniform();
      by_bank_[bank] += static_cast<std::int64_t>(strayed);
      strays += static_cast<std::size_t>(strayed);
    }
    ++by_count_[strays];
  }
}

}  // namespace hawkesfield
