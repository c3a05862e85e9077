#include "network/damage.hpp"

namespace hawkesfield {

LossResponse::LossResponse(double external, double claims, double debts, double paid,
                           double received, bool has_defaulted, Recovery recovery)
    : owed(debts), payment(paid), receipts(received), kept(recovery.interbank) {
  const double enough = owed - tie_margin(external, claims, owed);
  const double room = std::max(external + receipts - enough, 0.0);
  const double recovered = recovery.external * external + kept * receipts;
  const bool pays_in_full = payment == owed;
  buffer = has_defaulted ? never : room;
  gap = pays_in_full ? payment - recovered : 0;
  cushion = has_defaulted ? 0 : room;
  // A recovery below 1 shrinks negative assets too, which can leave enough to pay in full.
  if (pays_in_full && recovered >= enough)
    cushion = kept > 0 ? std::max(cushion, (recovered - enough) / kept) : never;
  if (payment == 0) cushion = never;
}

// Passes each cut on to the creditors until none is left, and so visits only the banks it reaches.
class DamageJob::PropagationWorker : public Worker {
 public:
  PropagationWorker(const DamageJob& job, Tally& tally, CancellationToken& cancellation)
      : job_(job),
        tally_(tally),
        cancellation_(cancellation),
        clearing_(job.network_, job.recovery_, cancellation),
        cleared_(job.standings_.size()),
        payers_(job.standings_.size()) {
    for (const LossResponse& standing : job.standings_) lenders_.push_back({0, standing.cushion});
  }

  void simulate(std::uint64_t first, std::uint64_t last) override {
    std::vector<double> records;
    for (std::uint64_t scenario = first; scenario < last; ++scenario) {
      const Failure failure = job_.failures_.at(scenario);
      const bool has_settled = spread(failure);
      Damage damage = collect(failure.bank);
      if (!has_settled) damage = clear_anew(failure);
      records.insert(records.end(), {damage.defaults, damage.losses});
    }
    tally_.record("damage", first, std::move(records));
  }

 private:
  // Beyond this, a loss is going round a nearly closed cycle.
  static constexpr int most_visits = 200;

  struct Lender {
    double lost;
    // The loss beyond which the bank needs a visit.
    double alarm;
  };
  struct Payer {
    double cut = 0;
    int visits = 0;
  };
  struct Damage {
    void add(const LossResponse& standing, double lost) {
      defaults += lost > standing.buffer ? 1 : 0;
      losses += lost;
    }
    double defaults = 0;
    double losses = 0;
  };

  bool spread(Failure failure) {
    lenders_.at(failure.bank).alarm = LossResponse::never;
    waiting_.clear();
    pass_on(failure.bank, job_.standings_[failure.bank].payment - failure.payment);
    while (!waiting_.empty()) {
      std::swap(waiting_, visiting_);
      waiting_.clear();
      for (const std::int32_t bank : visiting_) {
        const LossResponse& standing = job_.standings_[bank];
        Lender& lender = lenders_[bank];
        const double cut = standing.cut(lender.lost);
        // A loss below the last bit of its debts changes no payment.
        if (cut < standing.payment && standing.kept > 0)
          lender.alarm = lender.lost + 0x1p-53 * standing.owed;
        pass_on(bank, cut);
        if (payers_[bank].visits > most_visits) return false;
      }
    }
    return true;
  }

  void pass_on(std::int32_t bank, double cut) {
    Payer& payer = payers_[bank];
    if (payer.visits++ == 0) visited_.push_back(bank);
    if (cut <= payer.cut) return;
    const double share = (cut - std::exchange(payer.cut, cut)) / job_.standings_[bank].owed;
    const Links::Range links = job_.network_.creditors[bank];
    for (const auto [creditor, amount] : links) {
      Lender& lender = lenders_[creditor];
      lender.lost += share * amount;
      if (lender.lost <= lender.alarm) continue;
      lender.alarm = LossResponse::never;
      waiting_.push_back(creditor);
    }
    cancellation_.spend(1 + links.size() / 16);
  }

  // Also leaves every bank as it was before the failure.
  Damage collect(std::int32_t failed) {
    Damage damage;
    lenders_[failed] = {0, job_.standings_[failed].cushion};
    for (const std::int32_t bank : visited_) {
      payers_[bank] = {};
      for (const auto [creditor, amount] : job_.network_.creditors[bank]) {
        if (lenders_[creditor].lost == 0) continue;
        damage.add(job_.standings_[creditor], lenders_[creditor].lost);
        lenders_[creditor] = {0, job_.standings_[creditor].cushion};
      }
    }
    visited_.clear();
    return damage;
  }

  Damage clear_anew(Failure failure) {
    clearing_.clear(job_.external_.data(), cleared_.view(), failure);
    Damage damage;
    for (std::size_t bank = 0; bank < lenders_.size(); ++bank) {
      const LossResponse& standing = job_.standings_[bank];
      if (bank != static_cast<std::size_t>(failure.bank))
        damage.add(standing, std::max(standing.receipts - cleared_.receipts[bank], 0.0));
    }
    return damage;
  }

  const DamageJob& job_;
  Tally& tally_;
  CancellationToken& cancellation_;
  Clearing clearing_;
  ClearingArrays cleared_;
  std::vector<Lender> lenders_;
  std::vector<Payer> payers_;
  std::vector<std::int32_t> waiting_;
  std::vector<std::int32_t> visiting_;
  std::vector<std::int32_t> visited_;
};

std::unique_ptr<Worker> DamageJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return std::make_unique<PropagationWorker>(*this, tally, cancellation);
}

}  // namespace hawkesfield
