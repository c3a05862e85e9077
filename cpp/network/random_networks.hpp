// Random networks that match each bank's totals (Halaj and Kok, 2013), each cleared once.
#pragma once

#include <utility>

#include "network/network.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

// Totals that find no partner stay outside the system, where they are paid in full.
struct RandomNetworkModel {
  std::vector<double> interbank_assets;
  std::vector<double> interbank_debts;
  std::vector<double> external;
  std::vector<double> outside_debts;
  // By debtor and creditor, at most 1. Empty if all pairs are alike.
  std::vector<double> link_chances;
  Recovery recovery;
  std::uint64_t seed = 0;
  std::uint64_t keep_paths = 0;
  // For a minimum ratio of equity to total assets. Both are empty without one.
  std::vector<double> total_assets;
  // Equity above that minimum if all interbank debts are paid, as a share of total assets.
  std::vector<double> headroom;
};

class RandomNetworkJob : public Job {
 public:
  explicit RandomNetworkJob(RandomNetworkModel model) : model_(std::move(model)) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 8; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  RandomNetworkModel model_;
};

}  // namespace hawkesfield
