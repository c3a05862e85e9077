// What one bank's failure adds to a clearing. Payments only fall, so the work starts from there.
#pragma once

#include <limits>
#include <utility>

#include "network/clearing.hpp"
#include "runtime/job.hpp"

namespace hawkesfield {

// How a bank that has been cleared answers a further loss of receipts.
struct LossResponse {
  static constexpr double never = std::numeric_limits<double>::infinity();

  LossResponse(double external, double claims, double debts, double paid, double received,
               bool has_defaulted, Recovery recovery);

  // What it then no longer pays.
  [[nodiscard]] double cut(double lost) const {
    return lost > cushion ? std::clamp(gap + kept * lost, 0.0, payment) : 0;
  }

  double owed;
  double payment;
  double receipts;
  // The loss beyond which it defaults. Infinite if it already has.
  double buffer;
  // The loss beyond which it pays less. Infinite if it never will.
  double cushion;
  // Its payment, less what it would pay now in default.
  double gap;
  double kept;
};

// For each failure, records "damage": how many more of the other banks default, and how much more
// they lose.
class DamageJob : public Job {
 public:
  DamageJob(const Network& network, Recovery recovery, std::vector<double> external,
            std::vector<LossResponse> standings, std::vector<Failure> failures)
      : network_(network),
        recovery_(recovery),
        external_(std::move(external)),
        standings_(std::move(standings)),
        failures_(std::move(failures)) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return 4; }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  class PropagationWorker;

  const Network& network_;
  Recovery recovery_;
  std::vector<double> external_;
  std::vector<LossResponse> standings_;
  std::vector<Failure> failures_;
};

}  // namespace hawkesfield
