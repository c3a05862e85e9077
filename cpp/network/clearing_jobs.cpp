#include "network/clearing_jobs.hpp"

namespace hawkesfield {

std::unique_ptr<Worker> ClearingJob::worker(Tally& /*tally*/, Pulse& pulse) const {
  return worker_of([this, quick = DenseClearing(network_, shares_, recovery_, kernels_, pulse),
                    general = Clearing(network_, recovery_, pulse)](std::uint64_t first,
                                                                    std::uint64_t last) mutable {
    const std::size_t banks = network_.banks();
    for (std::size_t at = first * banks; at < last * banks; at += banks) {
      const Cleared out{out_.payments + at, out_.receipts + at, out_.rounds + at};
      if (!quick.clear(external_ + at, out)) general.clear(external_ + at, out);
    }
  });
}

std::unique_ptr<Worker> DamageJob::worker(Tally& tally, Pulse& pulse) const {
  return worker_of(
      [this, &tally, clearing = Clearing(network_, recovery_, pulse),
       out = ClearedArrays(network_.banks())](std::uint64_t first, std::uint64_t last) mutable {
        std::vector<double> damage;
        for (std::uint64_t scenario = first; scenario < last; ++scenario) {
          const Failure failure = failures_.at(scenario);
          clearing.clear(external_.data(), out.view(), failure);
          out.receipts[failure.bank] = network_.claims[failure.bank];
          double defaults = 0;
          double losses = 0;
          for (std::size_t bank = 0; bank < network_.banks(); ++bank) {
            defaults += out.rounds[bank] > 0 ? 1 : 0;
            losses += network_.claims[bank] - out.receipts[bank];
          }
          damage.insert(damage.end(), {defaults, losses});
        }
        tally.record("damage", first, std::move(damage));
      });
}

// A bank passes its distress on once, in the round after it first has any.
double DebtRankJob::rank(std::size_t scenario, std::vector<double>& levels, Pulse& pulse) const {
  std::vector<Links::Link> reached(distress_[scenario].begin(), distress_[scenario].end());
  double rank = 0;
  for (const auto [bank, level] : reached) levels.at(bank) = level;
  for (std::size_t done = 0; done < reached.size();) {
    const std::size_t end = reached.size();
    for (std::size_t at = done; at < end; ++at) reached[at].amount = levels[reached[at].bank];
    for (; done < end; ++done) {
      const auto [debtor, level] = reached[done];
      for (const auto [bank, amount] : network_.creditors[debtor]) {
        const double impact = amount < equity_[bank] ? amount / equity_[bank] : 1;
        const double raised = std::min(levels[bank] + impact * level, 1.0);
        if (levels[bank] == 0 && raised > 0) reached.push_back({bank, 0});
        rank += values_[bank] * (raised - levels[bank]);
        levels[bank] = raised;
      }
      pulse.spend(1 + network_.creditors[debtor].size() / 8);
    }
  }
  for (const Links::Link& link : reached) levels[link.bank] = 0;
  return rank;
}

std::unique_ptr<Worker> DebtRankJob::worker(Tally& tally, Pulse& pulse) const {
  return worker_of([this, &tally, &pulse, levels = std::vector<double>(network_.banks())](
                       std::uint64_t first, std::uint64_t last) mutable {
    std::vector<double> ranks;
    for (std::uint64_t scenario = first; scenario < last; ++scenario)
      ranks.push_back(rank(scenario, levels, pulse));
    tally.record("debt_rank", first, std::move(ranks));
  });
}

}  // namespace hawkesfield
