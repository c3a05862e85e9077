#include "reserves/observers.hpp"

#include <utility>

#include "reserves/indicators.hpp"
#include "reserves/loss_histograms.hpp"

namespace hawkesfield {
namespace {

class Defaults : public Observer {
 public:
  Defaults(const ReservePlan& plan, Tally& tally)
      : by_count_(tally.count_array("default_counts", plan.model.banks() + 1)),
        by_bank_(tally.count_array("defaults_by_bank", plan.model.banks())),
        systemic_(tally.count_array("systemic_events", 1)) {}

  void at_end(const Block& block) override {
    std::array<std::int64_t, lanes> defaults{};
    block.for_each_default([&](std::size_t bank, std::size_t slot) {
      ++by_bank_[bank];
      ++defaults[slot];
    });
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      ++by_count_[defaults[slot]];
      *systemic_ += static_cast<std::int64_t>(block.systemic_event(slot));
    }
  }

 private:
  std::int64_t* by_count_;
  std::int64_t* by_bank_;
  std::int64_t* systemic_;
};

// What happens at time 0 is the same on every path, so the first one tells it.
class FirstMove : public Observer {
 public:
  FirstMove(const ReservePlan& plan, Tally& tally)
      : start_(plan.layout.mean.start[0]), move_(tally.sum_array("first_move", 1)) {}

  [[nodiscard]] bool follows(const Block& block) const override { return block.first_path() == 0; }

  void at_time(const Block& block, std::size_t time) override {
    if (time == 0) move_.add(0, block.mean(0) - start_);
  }

  void at_end(const Block& /*block*/) override {}

 private:
  double start_;
  SumArray move_;
};

class Cascades : public Observer {
 public:
  Cascades(const ReservePlan& plan, Tally& tally)
      : by_count_(tally.count_array("cascade_counts", plan.model.banks() + 1)) {}

  void at_end(const Block& block) override {
    for (std::size_t slot = 0; slot < block.paths(); ++slot)
      ++by_count_[block.cascade().victims(slot)];
  }

 private:
  std::int64_t* by_count_;
};

class TermReports : public Observer {
 public:
  TermReports(const ReservePlan& /*plan*/, Tally& tally) : tally_(tally) {}

  void at_end(const Block& block) override {
    for (const auto& term : block.terms()) term->report(block, tally_);
  }

 private:
  Tally& tally_;
};

class KeptPaths : public Observer {
 public:
  KeptPaths(const ReservePlan& plan, Tally& tally) : plan_(plan), tally_(tally) {}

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
    EventList shocks;
    std::vector<double> amounts;
    std::vector<std::int32_t> shock_counts;
    std::vector<std::int32_t> defaulted;
    for (std::size_t slot = 0; slot < kept(block); ++slot) {
      const std::size_t before = shocks.size();
      block.shocks().copy_path(slot, shocks, amounts);
      shock_counts.push_back(static_cast<std::int32_t>(shocks.size() - before));
      for (std::size_t bank = 0; bank < plan_.model.banks(); ++bank) {
        defaulted.push_back(block.defaulted(bank, slot) ? 1 : 0);
      }
    }
    const std::uint64_t path = block.first_path();
    tally_.record("kept_reserves", path, std::exchange(reserves_, {}));
    if (!factor_.empty()) tally_.record("kept_factor", path, std::exchange(factor_, {}));
    tally_.record("kept_defaults", path, std::move(defaulted));
    tally_.record("kept_shock_counts", path, std::move(shock_counts));
    tally_.record("kept_shock_times", path, std::move(shocks.times));
    tally_.record("kept_shock_banks", path, std::move(shocks.banks));
    tally_.record("kept_shock_sizes", path, std::move(amounts));
  }

 private:
  [[nodiscard]] std::size_t kept(const Block& block) const {
    const std::uint64_t wanted = plan_.settings.keep_paths;
    return std::min<std::uint64_t>(wanted - std::min(wanted, block.first_path()), block.paths());
  }

  const ReservePlan& plan_;
  Tally& tally_;
  std::vector<double> reserves_;
  std::vector<double> factor_;
};

}  // namespace

std::vector<std::unique_ptr<Observer>> observers_for(const ReservePlan& plan, Tally& tally) {
  std::vector<std::unique_ptr<Observer>> observers;
  observers.push_back(std::make_unique<Defaults>(plan, tally));
  if (!plan.model.spillovers.empty()) observers.push_back(std::make_unique<Cascades>(plan, tally));
  if (!plan.model.spillovers.empty() || plan.model.any_term(&ReserveTerm::acts_between_steps))
    observers.push_back(std::make_unique<FirstMove>(plan, tally));
  if (!plan.model.terms.empty()) observers.push_back(std::make_unique<TermReports>(plan, tally));
  if (plan.model.capital && plan.settings.tallies_losses)
    observers.push_back(std::make_unique<LossHistograms>(plan, tally));
  if (plan.settings.keep_paths > 0) observers.push_back(std::make_unique<KeptPaths>(plan, tally));
  add_indicators(plan, tally, observers);
  return observers;
}

}  // namespace hawkesfield
