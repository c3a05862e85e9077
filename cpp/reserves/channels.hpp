// The spillovers that cost the survivors money or reserves.
#pragma once

#include <optional>
#include <utility>

#include "reserves/spillover.hpp"

namespace hawkesfield {

class SharedLoss : public Spillover {
 public:
  // How far the survivors fall if all of these banks default.
  SharedLoss(double impact, std::size_t banks) : impact_(impact), banks_(banks) {}

  [[nodiscard]] bool fits(std::size_t banks) const override { return banks == banks_; }
  [[nodiscard]] std::unique_ptr<SpilloverState> state(std::size_t slots) const override;

 private:
  double impact_;
  std::size_t banks_;
};

class CounterpartyLoss : public Spillover {
 public:
  // By debtor: what each creditor loses for sure, and the claims on which it loses what the
  // debtor's resolution leaves unpaid. Either may be missing.
  explicit CounterpartyLoss(std::optional<ExposureMatrix> losses,
                            std::optional<ExposureMatrix> claims = {})
      : losses_(std::move(losses)), claims_(std::move(claims)) {}

  [[nodiscard]] bool fits(std::size_t banks) const override {
    return (!losses_ || losses_->has_shape(banks, banks)) &&
           (!claims_ || claims_->has_shape(banks, banks));
  }
  [[nodiscard]] std::unique_ptr<SpilloverState> state(std::size_t slots) const override;

 private:
  std::optional<ExposureMatrix> losses_;
  std::optional<ExposureMatrix> claims_;
};

// After q of an asset has been sold, its price has fallen by min(1, price_impact sqrt(q)).
class FireSales : public Spillover {
 public:
  // `holdings` is by bank, and never dense. `holders` is by asset: what each bank would lose if it
  // became worthless.
  FireSales(ExposureMatrix holdings, ExposureMatrix holders, std::vector<double> price_impact)
      : holdings_(std::move(holdings)),
        holders_(std::move(holders)),
        price_impact_(std::move(price_impact)) {}

  [[nodiscard]] bool fits(std::size_t banks) const override {
    return holdings_.has_shape(banks, price_impact_.size()) &&
           holdings_.ends.size() == holdings_.amounts.size() &&
           holders_.has_shape(price_impact_.size(), banks);
  }
  [[nodiscard]] std::unique_ptr<SpilloverState> state(std::size_t slots) const override;

 private:
  class Markets;

  ExposureMatrix holdings_;
  ExposureMatrix holders_;
  std::vector<double> price_impact_;
};

}  // namespace hawkesfield
