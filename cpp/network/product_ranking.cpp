#include "network/product_ranking.hpp"

#include <numeric>
#include <tuple>

namespace hawkesfield {

ProductRankingJob::ProductRankingJob(ProductModel model, std::vector<Failure> failures)
    : model_(std::move(model)), failures_(std::move(failures)), order_(model_.standings.size()) {
  const std::vector<double>& borrowing = model_.borrowing;
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(borrowing.at(a), a) < std::pair(borrowing.at(b), b);
  });
  for (std::size_t bank = 0; bank < order_.size(); ++bank) {
    const double equity = model_.equity.at(bank);
    const double exposure = equity > 0 ? std::min(model_.lending.at(bank) / equity, 1e300) : 0;
    const auto is_borne = [&](std::size_t debtor) { return borrowing[debtor] * exposure < 1; };
    exposures_.push_back(exposure);
    fatal_from_.push_back(std::partition_point(order_.begin(), order_.end(), is_borne) -
                          order_.begin());
    add_response(bank);
  }
  // Each bank's two bends stay in their order.
  std::sort(bends_.begin(), bends_.end(), [](const Breakpoint& a, const Breakpoint& b) {
    return std::tie(a.stress, a.bank, b.slope) < std::tie(b.stress, b.bank, a.slope);
  });
}

void ProductRankingJob::add_response(std::size_t bank) {
  const LossResponse& standing = model_.standings[bank];
  const double lending = model_.lending[bank];
  const double start = standing.cushion / lending;
  if (!std::isfinite(start)) {
    responses_.push_back({LossResponse::never, 0, 0, 0});
    return;
  }
  // Solves part = borrowing / owed * (gap + kept * lending * (stress - part)).
  const double borrowing = model_.borrowing[bank];
  const double weight = borrowing / (standing.owed + standing.kept * lending * borrowing);
  const double most = borrowing * (standing.payment / standing.owed);
  const double first_cut = standing.gap + standing.kept * standing.cushion;
  const double jump = std::clamp(weight * first_cut, 0.0, most);
  const double slope = jump < most ? weight * standing.kept * lending : 0;
  responses_.push_back({start, jump, slope, most});
  bends_.push_back({start, jump, slope, bank});
  if (slope > 0) bends_.push_back({start + (most - jump) / slope, 0, -slope, bank});
}

// The greatest payments are at the least stress that equals the sum of the responses to it.
double ProductRankingJob::least_stress(Failure failure) const {
  const LossResponse& failed = model_.standings.at(failure.bank);
  if (failed.payment <= failure.payment) return 0;
  double stress = 0;
  // The responses less the stress, and how fast that falls.
  double excess =
      model_.borrowing[failure.bank] * ((failed.payment - failure.payment) / failed.owed);
  double fall = 1;
  for (const Breakpoint& bend : bends_) {
    if (bend.bank == static_cast<std::size_t>(failure.bank)) continue;
    const double left = excess - fall * (bend.stress - stress);
    if (left <= 0) return excess > 0 ? std::min(stress + excess / fall, bend.stress) : stress;
    stress = bend.stress;
    excess = left + bend.jump;
    fall -= bend.slope;
  }
  return stress + excess;
}

void ProductRankingJob::add_damage(Failure failure, std::vector<double>& records) const {
  const double stress = least_stress(failure);
  double defaults = 0;
  double losses = 0;
  for (std::size_t bank = 0; bank < responses_.size(); ++bank) {
    if (bank == static_cast<std::size_t>(failure.bank)) continue;
    const double lending = model_.lending[bank];
    defaults += lending * stress > model_.standings[bank].buffer ? 1 : 0;
    losses += lending * std::max(stress - responses_[bank].at(stress), 0.0);
  }
  records.insert(records.end(), {defaults, losses});
}

// The failure reaches every lender at once. They pass it on in a second round, which is the last.
double ProductRankingJob::debt_rank(std::size_t failed, std::vector<Sums>& sums) const {
  const std::vector<double>& borrowing = model_.borrowing;
  const auto impact = [&](std::size_t debtor, std::size_t creditor) {
    return std::min(borrowing[debtor] * exposures_[creditor], 1.0);
  };
  const auto distress = [&](std::size_t bank) { return bank == failed ? 0 : impact(failed, bank); };
  const std::size_t banks = order_.size();
  double before = 0;
  double after = 0;
  for (std::size_t place = 0; place < banks; ++place) {
    sums[place + 1].before = before += borrowing[order_[place]] * distress(order_[place]);
    sums[banks - 1 - place].after = after += distress(order_[banks - 1 - place]);
  }
  double rank = 0;
  for (std::size_t bank = 0; bank < banks; ++bank) {
    if (bank == failed) continue;
    const Sums& split = sums[fatal_from_[bank]];
    // The sums hold a loan of the bank to itself, which does not exist.
    const double own = distress(bank) * (1 - impact(bank, bank));
    rank +=
        model_.values[bank] * std::min(own + exposures_[bank] * split.before + split.after, 1.0);
  }
  return rank;
}

std::unique_ptr<Worker> ProductRankingJob::worker(Tally& tally,
                                                  CancellationToken& cancellation) const {
  return worker_of([this, &tally, &cancellation, sums = std::vector<Sums>(order_.size() + 1)](
                       std::uint64_t first, std::uint64_t last) mutable {
    std::vector<double> damage;
    std::vector<double> ranks;
    for (std::uint64_t scenario = first; scenario < last; ++scenario) {
      add_damage(failures_.at(scenario), damage);
      ranks.push_back(debt_rank(failures_[scenario].bank, sums));
      cancellation.spend(order_.size() / 4);
    }
    tally.record("damage", first, std::move(damage));
    tally.record("debt_rank", first, std::move(ranks));
  });
}

}  // namespace hawkesfield
