// The law of one type of bank in the limit, given each of many paths of what all banks share.
//
// It is the engine's step with an integral in place of the bank's own draws.
#pragma once

#include <utility>
#include <vector>

#include "limit/bins.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

struct WeightedPoints {
  std::vector<double> values;
  std::vector<double> weights;
};

// In a step come the early jumps, then z becomes kept * z + shift + the bank's own noise, and then
// come the other jumps.
struct ConditionalModel {
  WeightedPoints starts;
  // The values may be several sets for the one set of weights. The sets take turns.
  WeightedPoints jump;
  BinLayout layout;
  // By step.
  std::vector<double> kept;
  std::vector<double> own_variances;
  std::vector<double> early_shares;
  // By step, or by path and step.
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
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  ConditionalModel model_;
};

}  // namespace hawkesfield
