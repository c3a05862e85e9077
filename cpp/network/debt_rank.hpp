// DebtRank (Battiston, Puliga, Kaushik, Tasca and Caldarelli, 2012), and its iterated form
// (Bardoscia, Battiston, Caccioli and Caldarelli, 2015).
#pragma once

#include <utility>

#include "network/network.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

// Each vector has one value for each bank. A bank without equity has none to lose.
struct DebtRankModel {
  std::vector<double> equity;
  std::vector<double> values;
  // Each scenario's distressed banks, with their levels as the amounts.
  Links distress;
  bool iterates = false;
};

// Its paths are the scenarios. Records "debt_rank".
class DebtRankJob : public Job {
 public:
  DebtRankJob(const Network& network, DebtRankModel model)
      : network_(network), model_(std::move(model)) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 4; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  const Network& network_;
  DebtRankModel model_;
};

}  // namespace hawkesfield
