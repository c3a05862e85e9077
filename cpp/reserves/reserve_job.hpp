// Plain Monte Carlo over the paths of a banking system.
#pragma once

#include <utility>

#include "reserves/observers.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

// Moves that another model draws, in place of the system's own shocks.
class MoveSource {
 public:
  virtual ~MoveSource() = default;
  virtual void draw(std::uint64_t first_path, std::size_t paths) = 0;
  [[nodiscard]] virtual ShockSchedule::Hits in_step(std::size_t step) const = 0;
};
// It makes one for each thread.
using MoveSources =
    std::function<std::unique_ptr<MoveSource>(const ReservePlan&, CancellationToken&)>;

class ReserveJob : public Job {
 public:
  ReserveJob(std::shared_ptr<const BankModel> model, const ReserveSettings& settings,
             const Kernels& kernels, MoveSources sources = {})
      : plan_(std::move(model), settings, kernels), sources_(std::move(sources)) {}

  [[nodiscard]] std::uint64_t batch_paths() const override;
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;
  // With these observers in place of those that the settings ask for.
  std::unique_ptr<Worker> worker_for(std::vector<std::unique_ptr<Observer>> observers, Tally& tally,
                                     CancellationToken& cancellation) const;
  [[nodiscard]] const ReservePlan& plan() const { return plan_; }

 private:
  ReservePlan plan_;
  MoveSources sources_;
};

}  // namespace hawkesfield
