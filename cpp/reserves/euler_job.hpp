// Plain Monte Carlo over the paths of a banking system.
#pragma once

#include <utility>

#include "reserves/block.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

class EulerJob : public Job {
 public:
  EulerJob(std::shared_ptr<const BankModel> model, const EulerSettings& settings,
           const Kernels& kernels)
      : plan_(std::move(model), settings, kernels) {}

  [[nodiscard]] std::uint64_t batch_paths() const override;
  std::unique_ptr<Worker> worker(Tally& tally, Pulse& pulse) const override;

 private:
  EulerPlan plan_;
};

}  // namespace hawkesfield
