#include "reserves/indicators.hpp"

#include <optional>
#include <utility>

#include "reserves/flocking.hpp"
#include "reserves/path_losses.hpp"

namespace hawkesfield {
namespace {

// For pairing the paths of two runs. A row is an `Outcomes` of records.py, and on the ratio scale
// then each measure in money.
class Outcomes : public Observer {
 public:
  Outcomes(const ReservePlan& plan, Tally& tally) : tally_(tally) {
    if (plan.model.capital) losses_.emplace(plan);
  }

  void at_end(const Block& block) override {
    const auto defaults = block.defaults();
    std::vector<double> rows;
    if (losses_) losses_->measure(block);
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      rows.insert(rows.end(), {static_cast<double>(defaults[slot]),
                               static_cast<double>(block.systemic_event(slot)), block.mean(slot)});
      for (std::size_t measure = 0; losses_ && measure < measure_count; ++measure)
        rows.push_back(losses_->total(static_cast<Measure>(measure), slot));
    }
    tally_.record("outcomes", block.first_path(), std::move(rows));
  }

 private:
  Tally& tally_;
  std::optional<PathLosses> losses_;
};

// For variance reduction. A row is a `Scores` of records.py.
class Scores : public Observer {
 public:
  Scores(const ReservePlan& plan, Tally& tally) : banks_(plan.model.banks()), tally_(tally) {}

  void at_end(const Block& block) override {
    const auto banks = static_cast<double>(banks_);
    const auto shocks = block.shocks().counts();
    const auto defaults = block.defaults();
    std::vector<double> rows;
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      double chances = 0;
      for (std::size_t bank = 0; bank < banks_; ++bank) chances += block.default_chance(bank, slot);
      rows.insert(rows.end(), {static_cast<double>(defaults[slot]) / banks, chances / banks,
                               block.mean(slot), static_cast<double>(shocks[slot])});
    }
    tally_.record("scores", block.first_path(), std::move(rows));
  }

 private:
  std::size_t banks_;
  Tally& tally_;
};

// For the bias of the steps: the number of banks that a spillover itself took to their level.
class CascadeSizes : public Observer {
 public:
  CascadeSizes(const ReservePlan& /*plan*/, Tally& tally) : tally_(tally) {}

  void at_end(const Block& block) override {
    std::vector<std::int32_t> sizes(block.paths());
    for (std::size_t slot = 0; slot < sizes.size(); ++slot)
      sizes[slot] = static_cast<std::int32_t>(block.cascade().victims(slot));
    tally_.record("cascade_sizes", block.first_path(), std::move(sizes));
  }

 private:
  Tally& tally_;
};

// One bit for each bank on each path.
class DefaultSets : public Observer {
 public:
  DefaultSets(const ReservePlan& plan, Tally& tally)
      : words_((plan.model.banks() + 31) / 32), tally_(tally) {}

  void at_end(const Block& block) override {
    std::vector<std::int32_t> sets(block.paths() * words_);
    block.for_each_default([&](std::size_t bank, std::size_t slot) {
      sets[slot * words_ + bank / 32] |= static_cast<std::int32_t>(1U << bank % 32);
    });
    tally_.record("default_sets", block.first_path(), std::move(sets));
  }

 private:
  std::size_t words_;
  Tally& tally_;
};

// The lower triangle of a bank-by-bank matrix.
class JointDefaults : public Observer {
 public:
  JointDefaults(const ReservePlan& plan, Tally& tally)
      : banks_(plan.model.banks()), pairs_(tally.count_array("joint_defaults", banks_ * banks_)) {}

  void at_end(const Block& block) override {
    for (std::vector<std::size_t>& banks : fallen_) banks.clear();
    block.for_each_default([&](std::size_t bank, std::size_t slot) {
      fallen_[slot].push_back(bank);
      for (const std::size_t other : fallen_[slot]) ++pairs_[bank * banks_ + other];
      block.cancellation().spend(fallen_[slot].size() / 16);
    });
  }

 private:
  std::size_t banks_;
  std::int64_t* pairs_;
  std::array<std::vector<std::size_t>, lanes> fallen_;
};

class DefaultTimes : public Observer {
 public:
  DefaultTimes(const ReservePlan& plan, Tally& tally)
      : new_(tally.count_array("new_defaults", plan.settings.steps + 1)),
        first_(tally.count_array("first_defaults", plan.settings.steps + 1)),
        squared_new_(tally.sum_array("squared_new_defaults", plan.settings.steps + 1)),
        squared_so_far_(tally.sum_array("squared_defaults", plan.settings.steps + 1)) {}

  [[nodiscard]] bool follows(const Block& /*block*/) const override { return true; }

  void at_time(const Block& block, std::size_t time) override {
    if (time == 0) before_.fill(0);
    const auto defaults = block.defaults();
    double squared_new = 0;
    double squared_so_far = 0;
    for (std::size_t slot = 0; slot < block.paths(); ++slot) {
      const std::int64_t now = defaults[slot];
      const std::int64_t fresh = now - std::exchange(before_[slot], now);
      new_[time] += fresh;
      first_[time] += static_cast<std::int64_t>(fresh > 0 && fresh == now);
      squared_new += static_cast<double>(fresh * fresh);
      squared_so_far += static_cast<double>(now * now);
    }
    squared_new_.add(time, squared_new);
    squared_so_far_.add(time, squared_so_far);
  }

  void at_end(const Block& /*block*/) override {}

 private:
  std::int64_t* new_;
  std::int64_t* first_;
  SumArray squared_new_;
  SumArray squared_so_far_;
  std::array<std::int64_t, lanes> before_{};
};

class FinalReserves : public Observer {
 public:
  FinalReserves(const ReservePlan& plan, Tally& tally)
      : banks_(plan.model.banks()), tally_(tally) {}

  void at_end(const Block& block) override {
    std::vector<double> rows(block.paths() * banks_);
    for (std::size_t index = 0; index < rows.size(); ++index) {
      rows[index] = block.reserve(index % banks_, index / banks_);
    }
    tally_.record("final_reserves", block.first_path(), std::move(rows));
  }

 private:
  std::size_t banks_;
  Tally& tally_;
};

}  // namespace

void add_indicators(const ReservePlan& plan, Tally& tally,
                    std::vector<std::unique_ptr<Observer>>& observers) {
  const auto wants = [&](const char* name) { return plan.settings.indicators.count(name) > 0; };
  if (wants("outcomes")) observers.push_back(std::make_unique<Outcomes>(plan, tally));
  if (wants("scores")) observers.push_back(std::make_unique<Scores>(plan, tally));
  if (wants("cascade_sizes") && !plan.model.spillovers.empty())
    observers.push_back(std::make_unique<CascadeSizes>(plan, tally));
  if (wants("losses")) observers.push_back(std::make_unique<DefaultSets>(plan, tally));
  if (wants("joint_defaults")) observers.push_back(std::make_unique<JointDefaults>(plan, tally));
  if (wants("default_times")) observers.push_back(std::make_unique<DefaultTimes>(plan, tally));
  if (wants("final_reserves")) observers.push_back(std::make_unique<FinalReserves>(plan, tally));
  if (plan.settings.flocking_distance > 0)
    observers.push_back(std::make_unique<Flocking>(plan, tally));
}

}  // namespace hawkesfield
