#pragma once

#include <utility>

#include "reliability/plant.hpp"
#include "runtime/job.hpp"
#include "runtime/kernels.hpp"

namespace hawkesfield {

class PlantJob : public Job {
 public:
  // Failure sequences are kept for this many of the first paths, so that memory stays flat.
  static constexpr std::uint64_t sequence_paths = 20000;

  PlantJob(Plant plant, const PlantSettings& settings, const Kernels& kernels)
      : plant_(std::move(plant)), settings_(settings), kernels_(kernels) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 64; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  Plant plant_;
  PlantSettings settings_;
  const Kernels& kernels_;
};

}  // namespace hawkesfield
