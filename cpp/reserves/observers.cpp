#include "reserves/observers.hpp"

#include <utility>

#include "reserves/indicators.hpp"

namespace hawkesfield {
namespace {

class Defaults : public Observer {
 public:
  Defaults(const EulerPlan& plan, Tally& tally)
      : banks_(plan.model.banks()),
        by_count_(tally.count_array("default_counts", banks_ + 1)),
        by_bank_(tally.count_array("defaults_by_bank", banks_)),
        systemic_(tally.count_array("systemic_events", 1)) {}

  void at_end(const Block& block) override {
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      std::int64_t defaults = 0;
      for (std::size_t bank = 0; bank < banks_; ++bank) {
        const auto defaulted = static_cast<std::int64_t>(block.defaulted(bank, slot));
        by_bank_[bank] += defaulted;
        defaults += defaulted;
      }
      ++by_count_[defaults];
      *systemic_ += static_cast<std::int64_t>(block.systemic_event(slot));
    }
  }

 private:
  std::size_t banks_;
  std::int64_t* by_count_;
  std::int64_t* by_bank_;
  std::int64_t* systemic_;
};

class KeptPaths : public Observer {
 public:
  KeptPaths(const EulerPlan& plan, Tally& tally) : plan_(plan), tally_(tally) {}

  [[nodiscard]] bool follows(const Block& block) const override { return kept(block) > 0; }

  void at_time(const Block& block, std::size_t time) override {
    const std::size_t banks = plan_.model.banks();
    const std::size_t times = plan_.settings.steps + 1;
    reserves_.resize(kept(block) * times * banks);
    factor_.resize(plan_.model.factor_loadings.empty() ? 0 : kept(block) * times);
    for (std::size_t slot = 0; slot < kept(block); ++slot) {
      if (!factor_.empty()) factor_[slot * times + time] = block.factor().level(slot);
      double* row = &reserves_[(slot * times + time) * banks];
      for (std::size_t bank = 0; bank < banks; ++bank) row[bank] = block.reserve(bank, slot);
    }
  }

  void at_end(const Block& block) override {
    if (kept(block) == 0) return;
    const ShockSchedule& shocks = block.shocks();
    std::vector<std::int32_t> shock_counts;
    std::vector<std::int32_t> defaulted;
    for (std::size_t slot = 0; slot < kept(block); ++slot) {
      shock_counts.push_back(
          static_cast<std::int32_t>(shocks.path_start(slot + 1) - shocks.path_start(slot)));
      for (std::size_t bank = 0; bank < plan_.model.banks(); ++bank) {
        defaulted.push_back(block.defaulted(bank, slot) ? 1 : 0);
      }
    }
    const auto leading = [count = shocks.path_start(kept(block))](const auto& values) {
      return std::vector(values.data(), values.data() + count);
    };
    const std::uint64_t path = block.first_path();
    tally_.record("kept_reserves", path, std::exchange(reserves_, {}));
    if (!factor_.empty()) tally_.record("kept_factor", path, std::exchange(factor_, {}));
    tally_.record("kept_defaults", path, std::move(defaulted));
    tally_.record("kept_shock_counts", path, std::move(shock_counts));
    tally_.record("kept_shock_times", path, leading(shocks.events().times));
    tally_.record("kept_shock_banks", path, leading(shocks.events().banks));
    tally_.record("kept_shock_sizes", path, leading(shocks.amounts()));
  }

 private:
  [[nodiscard]] std::size_t kept(const Block& block) const {
    const std::uint64_t wanted = plan_.settings.keep_paths;
    return std::min<std::uint64_t>(wanted - std::min(wanted, block.first_path()), block.paths());
  }

  const EulerPlan& plan_;
  Tally& tally_;
  std::vector<double> reserves_;
  std::vector<double> factor_;
};

}  // namespace

std::vector<std::unique_ptr<Observer>> observers_for(const EulerPlan& plan, Tally& tally) {
  std::vector<std::unique_ptr<Observer>> observers;
  observers.push_back(std::make_unique<Defaults>(plan, tally));
  if (plan.settings.keep_paths > 0) observers.push_back(std::make_unique<KeptPaths>(plan, tally));
  add_indicators(plan, tally, observers);
  return observers;
}

}  // namespace hawkesfield
