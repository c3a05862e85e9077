// The law of one type of bank in the limit, given each of many paths of what all banks share.
//
// It is the engine's Euler step with an integral in place of the bank's own draws. The law lives in
// bins of the distance from default, each with its mass and its centre of mass.
#pragma once

#include <utility>
#include <vector>

#include "runtime/job.hpp"

namespace hawkesfield {

struct WeightedPoints {
  std::vector<double> values;
  std::vector<double> weights;
};

// In a step, z becomes kept * z + shift + the bank's own noise, and then come the jumps.
struct ConditionalModel {
  WeightedPoints starts;
  WeightedPoints jump;
  double kept = 1;
  double own_variance = 0;
  double spacing = 1;
  std::size_t bins = 0;
  // By step.
  std::vector<double> expected_jumps;
  // By path and step. The variance is that of all diffusion, for the Brownian bridge.
  std::vector<double> shifts;
  std::vector<double> variances;
};

// Records the surviving share at the end of every step.
class ConditionalJob : public Job {
 public:
  explicit ConditionalJob(ConditionalModel model);

  [[nodiscard]] std::uint64_t batch_paths() const override { return 1; }
  std::unique_ptr<Worker> worker(Tally& tally, Pulse& pulse) const override;

 private:
  ConditionalModel model_;
};

}  // namespace hawkesfield
