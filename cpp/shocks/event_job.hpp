// Paths of a shock process on its own, with every event kept.
#pragma once

#include <memory>

#include "runtime/job.hpp"
#include "shocks/process.hpp"

namespace hawkesfield {

struct EventSettings {
  ShockWindow window;
  std::uint64_t seed = 0;
  // On one path, roughly. It only sizes batches and buffers.
  double expected_events = 0;
  bool keeps_jumps = false;
};

class EventJob : public Job {
 public:
  EventJob(std::shared_ptr<const ShockProcess> process, const EventSettings& settings);

  [[nodiscard]] std::uint64_t batch_paths() const override;
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  std::shared_ptr<const ShockProcess> process_;
  EventSettings settings_;
};

}  // namespace hawkesfield
