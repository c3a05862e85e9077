#include "network/random_networks.hpp"

#include <numeric>
#include <optional>

#include "network/clearing.hpp"
#include "random/stream.hpp"
#include "runtime/moment_sums.hpp"

namespace hawkesfield {
namespace {

// A remainder below this share of a bank's debts goes out whole, or placing would never end.
constexpr double last_slice = 1e-3;

// What the banks on one side have left to place.
struct Side {
  std::vector<double> left;
  std::vector<std::int32_t> open;

  void start(const std::vector<double>& totals) {
    left = totals;
    open.clear();
    for (std::size_t bank = 0; bank < totals.size(); ++bank) {
      if (totals[bank] > 0) open.push_back(static_cast<std::int32_t>(bank));
    }
  }

  void place(std::size_t position, double amount) {
    left[open[position]] -= amount;
    if (left[open[position]] > 0) return;
    open[position] = open.back();
    open.pop_back();
  }
};

class RandomNetworkWorker : public Worker {
 public:
  RandomNetworkWorker(const RandomNetworkModel& model, Tally& tally,
                      CancellationToken& cancellation)
      : model_(model),
        banks_(model.external.size()),
        tally_(tally),
        cancellation_(cancellation),
        clearing_(network_, model.recovery, cancellation),
        out_(banks_),
        losses_(tally, "losses_by_bank", model.headroom.size()),
        shortfalls_(tally, "shortfalls_by_bank", model.headroom.size()) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    std::vector<double> outcomes;
    std::vector<double> shortfalls;
    for (std::uint64_t path = first; path < last; ++path) {
      Stream stream(model_.seed, path, Purpose::links);
      draw_loans(stream);
      if (path < model_.keep_paths) keep_loans(path);
      clear(outcomes);
      if (!model_.headroom.empty()) compare_with_minimum(shortfalls);
    }
    tally_.record("networks", first, std::move(outcomes));
    if (model_.headroom.empty()) return;
    tally_.record("shortfalls", first, std::move(shortfalls));
    losses_.end_batch();
    shortfalls_.end_batch();
  }

 private:
  // Positions among the open debtors and the open creditors.
  using Pair = std::pair<std::size_t, std::size_t>;

  [[nodiscard]] double chance(Pair pair) const {
    const std::size_t debtor = debtors_.open[pair.first];
    const std::size_t creditor = creditors_.open[pair.second];
    if (debtor == creditor) return 0;
    return model_.link_chances.empty() ? 1 : model_.link_chances[debtor * banks_ + creditor];
  }

  // By rejection, and when that has cost as much as a look at every pair, by that look.
  std::optional<Pair> draw_pair(Stream& stream) {
    const std::size_t columns = creditors_.open.size();
    const std::size_t pairs = debtors_.open.size() * columns;
    for (std::size_t attempt = 0; attempt < pairs; ++attempt) {
      cancellation_.spend(1);
      const std::size_t debtor = stream.below(debtors_.open.size());
      const Pair pair{debtor, stream.below(columns)};
      if (stream.uniform() < chance(pair)) return pair;
    }
    std::optional<Pair> chosen;
    double total = 0;
    for (std::size_t flat = 0; flat < pairs; ++flat) {
      const Pair pair{flat / columns, flat % columns};
      total += chance(pair);
      if (chance(pair) > 0 && stream.uniform() * total <= chance(pair)) chosen = pair;
    }
    return chosen;
  }

  void draw_loans(Stream& stream) {
    debtors_.start(model_.interbank_debts);
    creditors_.start(model_.interbank_assets);
    loans_.clear();
    while (const std::optional<Pair> pair = draw_pair(stream)) {
      const std::int32_t debtor = debtors_.open[pair->first];
      const std::int32_t creditor = creditors_.open[pair->second];
      const double left = debtors_.left[debtor];
      const double share =
          left > last_slice * model_.interbank_debts[debtor] ? stream.uniform() : 1;
      const double amount = std::min(share * left, creditors_.left[creditor]);
      loans_.push_back({debtor, creditor, amount});
      debtors_.place(pair->first, amount);
      creditors_.place(pair->second, amount);
    }
  }

  void keep_loans(std::uint64_t path) {
    std::vector<double> rows;
    for (const Loan& loan : loans_) {
      rows.insert(rows.end(), {static_cast<double>(path), static_cast<double>(loan.debtor),
                               static_cast<double>(loan.creditor), loan.amount});
    }
    tally_.record("kept_loans", path, std::move(rows));
  }

  // Appends the defaults, those by contagion, the banks' losses, and the debts left unplaced.
  void clear(std::vector<double>& outcomes) {
    const double unplaced = std::accumulate(debtors_.left.begin(), debtors_.left.end(), 0.0);
    std::vector<double>& outside = debtors_.left;
    std::vector<double>& external = creditors_.left;
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      outside[bank] += model_.outside_debts[bank];
      external[bank] += model_.external[bank];
    }
    network_.assign(loans_, outside);
    clearing_.clear(external.data(), out_.view());
    std::int64_t* by_bank = tally_.count_array("defaults_by_bank", banks_);
    std::size_t defaults = 0;
    double contagious = 0;
    double losses = 0;
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      by_bank[bank] += out_.rounds[bank] > 0 ? 1 : 0;
      defaults += out_.rounds[bank] > 0 ? 1 : 0;
      contagious += out_.rounds[bank] > 1 ? 1 : 0;
      losses += network_.claims[bank] - out_.receipts[bank];
    }
    ++tally_.count_array("default_counts", banks_ + 1)[defaults];
    outcomes.insert(outcomes.end(), {static_cast<double>(defaults), contagious, losses, unplaced});
  }

  // Appends the number of survivors below the minimum, and the money that they lack. The sums by
  // bank are of shares of total assets, whose squares stay in range in any unit of money.
  void compare_with_minimum(std::vector<double>& shortfalls) {
    std::int64_t* by_bank = tally_.count_array("below_minimum_by_bank", banks_);
    double below = 0;
    double lacking = 0;
    for (std::size_t bank = 0; bank < banks_; ++bank) {
      const double lost = (network_.claims[bank] - out_.receipts[bank]) / model_.total_assets[bank];
      const double gap = lost - model_.headroom[bank];
      losses_.add(bank, lost);
      if (out_.rounds[bank] > 0 || gap <= tie_share) continue;
      ++by_bank[bank];
      shortfalls_.add(bank, gap);
      below += 1;
      lacking += gap * model_.total_assets[bank];
    }
    shortfalls.insert(shortfalls.end(), {below, lacking});
  }

  const RandomNetworkModel& model_;
  std::size_t banks_;
  Tally& tally_;
  CancellationToken& cancellation_;
  Side debtors_;
  Side creditors_;
  std::vector<Loan> loans_;
  Network network_;
  Clearing clearing_;
  ClearingArrays out_;
  MomentSums losses_;
  MomentSums shortfalls_;
};

}  // namespace

std::unique_ptr<Worker> RandomNetworkJob::worker(Tally& tally,
                                                 CancellationToken& cancellation) const {
  return std::make_unique<RandomNetworkWorker>(model_, tally, cancellation);
}

}  // namespace hawkesfield
