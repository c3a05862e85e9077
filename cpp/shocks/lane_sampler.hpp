// Drives the vector kernel that thins all the paths of a block at once.
#pragma once

#include "shocks/hawkes.hpp"
#include "shocks/thinning_lanes.hpp"

namespace hawkesfield {

class LaneSampler {
 public:
  // `baseline` is the total over the banks, and `kernel` is what an event adds to that total.
  LaneSampler(std::size_t banks, double baseline, const Exponential& kernel,
              const ShockWindow& window, CancellationToken& cancellation);

  // As ShockSampler::simulate_block. It gives up, and returns false, as soon as one path could have
  // more events than the window allows.
  bool simulate(const Kernels& kernels, const BlockPaths& block, std::size_t paths,
                EventList& events);

 private:
  ThinningLanes lanes_{};
  std::size_t max_events_;
  CancellationToken& cancellation_;
};

}  // namespace hawkesfield
