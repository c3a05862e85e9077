#include "network/debt_rank.hpp"

#include "runtime/errors.hpp"

namespace hawkesfield {
namespace {

// Relative to a bank's own distress, because an unstable cycle makes the smallest one grow.
constexpr double settled = 1e-13;
constexpr std::size_t most_rounds = 10'000'000;

class DebtRankWorker : public Worker {
 public:
  DebtRankWorker(const Network& network, const DebtRankModel& model, Tally& tally,
                 CancellationToken& cancellation)
      : network_(network),
        model_(model),
        tally_(tally),
        cancellation_(cancellation),
        banks_(network.banks()) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    std::vector<double> ranks;
    for (std::uint64_t scenario = first; scenario < last; ++scenario)
      ranks.push_back(rank(scenario));
    tally_.record("debt_rank", first, std::move(ranks));
  }

 private:
  struct Bank {
    double level = 0;
    // The part of the level that its creditors have felt.
    double passed = 0;
    bool is_waiting = false;
  };

  double rank(std::size_t scenario) {
    rank_ = 0;
    for (const auto [bank, level] : model_.distress[scenario]) raise(bank, level);
    for (std::size_t round = 0; !waiting_.empty(); ++round) {
      if (round > most_rounds + banks_.size()) {
        throw LimitError(
            "the iterated DebtRank has not settled in ten million rounds, because a cycle of loans "
            "returns almost exactly the loss that enters it; leave iterate out");
      }
      passing_.clear();
      for (const std::int32_t bank : waiting_) {
        Bank& state = banks_[bank];
        passing_.push_back({bank, state.level - state.passed});
        state = {state.level, state.level, false};
      }
      waiting_.clear();
      for (const auto [debtor, distress] : passing_) pass_on(debtor, distress);
    }
    for (const std::int32_t bank : reached_) banks_[bank] = {};
    reached_.clear();
    return rank_;
  }

  void pass_on(std::int32_t debtor, double distress) {
    for (const auto [bank, amount] : network_.creditors[debtor]) {
      const double equity = model_.equity[bank];
      if (equity <= 0) continue;
      const double impact = model_.iterates || amount < equity ? amount / equity : 1;
      const double raised = std::min(banks_[bank].level + impact * distress, 1.0);
      rank_ += model_.values[bank] * (raised - banks_[bank].level);
      raise(bank, raised);
    }
    cancellation_.spend(1 + network_.creditors[debtor].size() / 8);
  }

  // Without iteration a bank passes its distress on once, in the round after it first has any.
  void raise(std::int32_t bank, double level) {
    Bank& state = banks_.at(bank);
    const bool is_new = state.level == 0 && level > 0;
    state.level = level;
    if (is_new) reached_.push_back(bank);
    const bool has_grown = model_.iterates && level - state.passed > settled * level;
    if ((is_new || has_grown) && !std::exchange(state.is_waiting, true)) waiting_.push_back(bank);
  }

  const Network& network_;
  const DebtRankModel& model_;
  Tally& tally_;
  CancellationToken& cancellation_;
  std::vector<Bank> banks_;
  std::vector<std::int32_t> reached_;
  std::vector<std::int32_t> waiting_;
  std::vector<Links::Link> passing_;
  double rank_ = 0;
};

}  // namespace

std::unique_ptr<Worker> DebtRankJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return std::make_unique<DebtRankWorker>(network_, model_, tally, cancellation);
}

}  // namespace hawkesfield
