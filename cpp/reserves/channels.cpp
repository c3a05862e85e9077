#include "reserves/channels.hpp"

#include <algorithm>
#include <cmath>

#include "reserves/block.hpp"

namespace hawkesfield {

std::unique_ptr<SpilloverState> SharedLoss::state(std::size_t /*slots*/) const {
  return stateless_channel(
      [this, share = 1 / static_cast<double>(banks_)](const Block& /*block*/, Round& round) {
        round.shared_loss += impact_ * static_cast<double>(round.defaults.size()) * share;
      });
}

std::unique_ptr<SpilloverState> CounterpartyLoss::state(std::size_t /*slots*/) const {
  return stateless_channel([this](const Block& block, Round& round) {
    for (const std::int32_t bank : round.defaults) {
      if (losses_) round.charge(*losses_, bank, 1);
      if (claims_ && block.failures() != nullptr)
        round.charge(*claims_, bank, block.resolve(bank, round.slot).loss_given_default);
    }
  });
}

class FireSales::Markets : public SpilloverState {
 public:
  Markets(const FireSales& sales, std::size_t slots)
      : sales_(sales),
        sold_(slots * sales.price_impact_.size()),
        falls_(sold_.size()),
        is_sold_(sales.price_impact_.size()) {}

  void start(const Block& /*block*/) override {
    std::fill(sold_.begin(), sold_.end(), 0);
    std::fill(falls_.begin(), falls_.end(), 0);
  }

  void pass_on(Block& /*block*/, const std::vector<Round*>& rounds) override {
    for (Round* round : rounds) sell(*round);
  }

 private:
  void sell(Round& round) {
    const ExposureMatrix& holdings = sales_.holdings_;
    double* sold = &sold_[round.slot * is_sold_.size()];
    double* falls = &falls_[round.slot * is_sold_.size()];
    for (const std::int32_t bank : round.defaults) {
      for (std::int64_t link = holdings.starts[bank]; link < holdings.starts[bank + 1]; ++link) {
        const std::int32_t asset = holdings.ends[link];
        sold[asset] += holdings.amounts[link];
        if (std::exchange(is_sold_[asset], 1) == 0) assets_.push_back(asset);
      }
    }
    for (const std::int32_t asset : assets_) {
      const double fall = std::min(sales_.price_impact_[asset] * std::sqrt(sold[asset]), 1.0);
      if (fall > falls[asset]) round.charge(sales_.holders_, asset, fall - falls[asset]);
      falls[asset] = fall;
      is_sold_[asset] = 0;
    }
    assets_.clear();
  }

  const FireSales& sales_;
  // By slot and asset. `is_sold_` flags the assets of this round, which `assets_` lists.
  std::vector<double> sold_;
  std::vector<double> falls_;
  std::vector<std::uint8_t> is_sold_;
  std::vector<std::int32_t> assets_;
};

std::unique_ptr<SpilloverState> FireSales::state(std::size_t slots) const {
  return std::make_unique<Markets>(*this, slots);
}

}  // namespace hawkesfield
