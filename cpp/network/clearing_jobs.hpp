// One network under many scenarios. A job's paths are its scenarios.
#pragma once

#include "network/dense_clearing.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

// External assets, to be checked and copied by the threads that clear them.
struct GivenAssets {
  const double* given;
  double* copy;
  // The job throws std::range_error if one is larger than this in size, or is no number.
  double largest;
};

// The caller owns the arrays, which have a row for each scenario.
class ClearingJob : public Job {
 public:
  ClearingJob(const Network& network, Recovery recovery, const Kernels& kernels,
              GivenAssets external, ClearingOutput out)
      : network_(network),
        shares_(network),
        recovery_(recovery),
        kernels_(kernels),
        external_(external),
        out_(out) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 1 + 2048 / network_.banks(); }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  const Network& network_;
  DenseShares shares_;
  Recovery recovery_;
  const Kernels& kernels_;
  GivenAssets external_;
  ClearingOutput out_;
};

}  // namespace hawkesfield
