// A market through the common engine, and its returns in a crisis.
#pragma once

#include "market/prices.hpp"
#include "reserves/reserve_job.hpp"

namespace hawkesfield {

// The prices' moves as the hits of an engine that has no noise of its own.
MoveSources price_moves(std::shared_ptr<const MarketModel> model);

// A path draws the sector up to `tries` times, until its move is at most `level`. Then it records
// under "returns" that move and each bank's, as logarithms. It counts all "tries".
class ReturnsJob : public Job {
 public:
  struct Settings {
    std::size_t days;
    std::uint64_t seed;
    double level;
    std::size_t tries;
  };

  ReturnsJob(std::shared_ptr<const MarketModel> model, const Settings& settings,
             const Kernels& kernels)
      : model_(std::move(model)), settings_(settings), kernels_(kernels) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return lanes; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  std::shared_ptr<const MarketModel> model_;
  Settings settings_;
  const Kernels& kernels_;
};

}  // namespace hawkesfield
