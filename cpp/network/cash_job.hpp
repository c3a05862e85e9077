// The period loop of a cash network, sixteen paths at a time.
#pragma once

#include <utility>

#include "network/cash_model.hpp"
#include "runtime/job.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

struct CashSettings {
  double horizon = 1;
  std::size_t periods = 1;
  std::uint64_t seed = 0;
  std::uint64_t keep_paths = 0;
  // Whether to record "outcomes": each path's defaults, loss ratio, loss and assistance.
  bool keeps_outcomes = false;
};

class CashJob : public Job {
 public:
  CashJob(CashModel model, const CashSettings& settings, const Kernels& kernels)
      : model_(std::move(model)), settings_(settings), kernels_(kernels) {}

  [[nodiscard]] std::uint64_t batch_paths() const override {
    return model_.banks() < 64 ? 4 * lanes : lanes;
  }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  CashModel model_;
  CashSettings settings_;
  const Kernels& kernels_;
};

}  // namespace hawkesfield
