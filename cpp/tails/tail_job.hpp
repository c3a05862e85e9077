// Importance sampling of a rare event: a pilot run that records its paths, or the run that counts.
#pragma once

#include <optional>
#include <utility>

#include "runtime/job.hpp"
#include "tails/tilted_path.hpp"

namespace hawkesfield {

class TailJob : public Job {
 public:
  // Weights are tallied in units of exp(log_unit). A pilot run has no unit. It
  // serves to improve a single route, or to find the shares of several.
  TailJob(TailPlan plan, std::optional<double> log_unit)
      : plan_(std::move(plan)), log_unit_(log_unit) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 16; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  TailPlan plan_;
  std::optional<double> log_unit_;
};

}  // namespace hawkesfield
