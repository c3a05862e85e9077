#include "network/cash_job.hpp"

#include "network/market.hpp"
#include "random/normal_rows.hpp"
#include "runtime/aligned.hpp"
#include "runtime/moment_sums.hpp"

namespace hawkesfield {
namespace {

std::unique_ptr<Market> market_for(const CashModel& model, const Kernels& kernels,
                                   CancellationToken& cancellation) {
  if (model.lending.kind == LendingRule::Kind::fixed) return fixed_market(model, cancellation);
  if (model.lending.kind == LendingRule::Kind::fitness) return fitness_market(model, cancellation);
  return mean_field_market(model, kernels);
}

class CashWorker : public Worker {
 public:
  CashWorker(const CashModel& model, const CashSettings& settings, const Kernels& kernels,
             Tally& tally, CancellationToken& cancellation)
      : model_(model),
        settings_(settings),
        kernels_(kernels),
        tally_(tally),
        cancellation_(cancellation),
        market_(market_for(model, kernels, cancellation)),
        shocks_(model.shocks, TimeGrid(settings.horizon, settings.periods), cancellation),
        books_(model.banks()),
        deviations_(model.volatilities),
        cells_(model.banks(), kernels),
        cash_(model.banks() * lanes),
        income_(cash_.size()),
        next_(cash_.size()),
        largest_(cash_.size()),
        counts_(tally.count_array("default_counts", model.banks() + 1)),
        by_bank_(tally.count_array("defaults_by_bank", model.banks())),
        losses_(tally, "losses", settings.periods),
        concentration_(tally, "concentration", is_rewired() ? settings.periods : 0),
        finals_(tally, "finals", 2) {
    const double root_step = std::sqrt(settings.horizon / static_cast<double>(settings.periods));
    for (double& deviation : deviations_) deviation *= root_step;
  }

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; path += lanes) {
      start(path, std::min<std::size_t>(lanes, last - path));
      for (std::size_t period = 0; period < settings_.periods; ++period) advance(period);
      finish(path);
    }
    for (MomentSums* sums : {&losses_, &concentration_, &finals_}) sums->end_batch();
  }

 private:
  struct Path {
    std::size_t defaults = 0;
    double owed = 0;
    double lost = 0;
    double spent = 0;
    std::vector<double> kept;
  };

  [[nodiscard]] bool is_rewired() const {
    return model_.lending.kind == LendingRule::Kind::fitness;
  }

  void start(std::uint64_t first, std::size_t count) {
    const std::size_t banks = model_.banks();
    paths_.assign(count, {});
    unaided_ = model_.assistance.budget > 0 ? 0 : (LaneSet{1} << count) - 1;
    kept_ = first < settings_.keep_paths
                ? std::min<std::size_t>(settings_.keep_paths - first, count)
                : 0;
    for (std::size_t bank = 0; bank < banks; ++bank) {
      for (std::size_t lane = 0; lane < lanes; ++lane)
        cash_[cells_(bank, lane)] = model_.cash[bank];
    }
    largest_ = cash_;
    const BlockPaths block{settings_.seed, first, lanes};
    normals_.restart(kernels_,
                     lane_generator(kernels_, block, Purpose::bank_noise, LaneUse::independent),
                     banks * settings_.periods, banks);
    shocks_.draw(kernels_, block, count);
    market_->start(settings_.seed, first);
    keep_cash();
  }

  void advance(std::size_t period) {
    for (std::size_t bank = 0; bank < model_.banks();) {
      const NormalRows::Rows rows = normals_.take(model_.banks() - bank);
      kernels_.scale_normals(rows.values, &deviations_[bank], rows.count, model_.banks(),
                             &income_[cells_(bank, 0)]);
      bank += rows.count;
    }
    for (const auto [hit, elapsed, amount] : shocks_.in_step(period)) {
      const std::size_t cell = cells_(hit / lanes, hit % lanes);
      income_[cell] += amount;
      largest_[cell] = std::max(largest_[cell], std::abs(amount));
    }
    const CashPeriod now{cash_.data(), income_.data(), largest_.data(), next_.data(), by_bank_};
    const LaneSet settled = market_->open(now, unaided_, outcomes_);
    double lost = 0;
    double squares = 0;
    for (std::size_t lane = 0; lane < paths_.size(); ++lane) {
      if ((settled >> lane & 1) == 0) settle_by_books(lane, period);
      Path& path = paths_[lane];
      path.owed += outcomes_.owed[lane];
      path.lost += outcomes_.shortfall[lane];
      path.defaults += outcomes_.defaults[lane];
      lost += path.lost;
      squares += path.lost * path.lost;
    }
    losses_.add(period, lost, squares);
    cash_.swap(next_);
    keep_cash();
    cancellation_.spend(model_.banks());
  }

  void settle_by_books(std::size_t lane, std::size_t period) {
    Path& path = paths_[lane];
    market_->lend(cash_.data(), cells_, lane, books_);
    if (is_rewired()) concentration_.add(period, market_->concentration());
    double owed = 0;
    for (const std::int32_t bank : books_.alive) {
      const double held = books_.cash[bank] + books_.borrowed[bank] - books_.lent[bank];
      books_.external[bank] = (1 + model_.interest_rate) * held + income_[cells_(bank, lane)];
      books_.turnover[bank] = std::max(largest_[cells_(bank, lane)], books_.cash[bank]);
      owed += books_.owed[bank];
    }
    market_->clear(books_);
    const double budget = model_.assistance.budget - path.spent;
    if (budget > 0 && !books_.defaulted.empty())
      path.spent += assist(model_, budget, *market_, books_, cancellation_);
    if (path.spent >= model_.assistance.budget) unaided_ |= LaneSet{1} << lane;
    for (const std::int32_t bank : books_.alive) {
      check_growth(books_.equity[bank]);
      next_[cells_(bank, lane)] = std::max(0.0, books_.equity[bank]);
    }
    for (const std::int32_t bank : books_.defaulted) {
      cash_[cells_(bank, lane)] = next_[cells_(bank, lane)] = gone;
      ++by_bank_[bank];
    }
    outcomes_.owed[lane] = owed;
    outcomes_.shortfall[lane] = books_.shortfall;
    outcomes_.defaults[lane] = books_.defaulted.size();
  }

  void keep_cash() {
    for (std::size_t lane = 0; lane < kept_; ++lane) {
      for (std::size_t bank = 0; bank < model_.banks(); ++bank) {
        const double cash = cash_[cells_(bank, lane)];
        paths_[lane].kept.push_back(cash < gone ? cash : -1);
      }
    }
  }

  void finish(std::uint64_t first) {
    std::vector<double> outcomes;
    for (std::size_t lane = 0; lane < paths_.size(); ++lane) {
      Path& path = paths_[lane];
      const double ratio = path.owed > 0 ? path.lost / path.owed : 0;
      ++counts_[path.defaults];
      finals_.add(0, ratio);
      finals_.add(1, path.spent);
      if (lane < kept_) tally_.record("kept_cash", first + lane, std::move(path.kept));
      if (settings_.keeps_outcomes)
        outcomes.insert(outcomes.end(),
                        {static_cast<double>(path.defaults), ratio, path.lost, path.spent});
    }
    if (settings_.keeps_outcomes) tally_.record("outcomes", first, std::move(outcomes));
  }

  NormalRows normals_;
  const CashModel& model_;
  const CashSettings& settings_;
  const Kernels& kernels_;
  Tally& tally_;
  CancellationToken& cancellation_;
  std::unique_ptr<Market> market_;
  ShockSchedule shocks_;
  BalanceSheets books_;
  std::vector<double> deviations_;
  CashCells cells_;
  Aligned<double> cash_;
  Aligned<double> income_;
  Aligned<double> next_;
  // Of the initial cash and the shocks so far.
  Aligned<double> largest_;
  std::vector<Path> paths_;
  // The paths that have no budget for assistance, or have spent it.
  LaneSet unaided_ = 0;
  CashOutcomes outcomes_{};
  std::size_t kept_ = 0;
  std::int64_t* counts_;
  std::int64_t* by_bank_;
  MomentSums losses_;
  MomentSums concentration_;
  // The loss ratio, and the cost of assistance.
  MomentSums finals_;
};

}  // namespace

std::unique_ptr<Worker> CashJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return std::make_unique<CashWorker>(model_, settings_, kernels_, tally, cancellation);
}

}  // namespace hawkesfield
