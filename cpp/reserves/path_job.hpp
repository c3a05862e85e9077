// A range of a run's paths, written straight into the caller's arrays.
#pragma once

#include "reserves/reserve_job.hpp"

namespace hawkesfield {

// Row 0 of each array is the path `first`. An array that is not wanted is null.
struct PathArrays {
  std::uint64_t first = 0;
  std::uint64_t paths = 0;
  // By path and bank. A default's time is the end of its step, and a survivor's is infinite.
  double* default_times = nullptr;
  double* final_reserves = nullptr;
  // By path, time and bank.
  double* reserves = nullptr;
  // Their number is not known ahead, so they go into the tally's records "shock_counts", by path,
  // and "shock_times", "shock_banks" and "shock_sizes".
  bool has_shocks = false;
};

// The range may start at any path. The job and the arrays must outlive it.
class PathJob : public Job {
 public:
  PathJob(const ReserveJob& run, const PathArrays& arrays) : run_(run), arrays_(arrays) {}

  [[nodiscard]] std::uint64_t batch_paths() const override { return run_.batch_paths(); }
  std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const override;

 private:
  const ReserveJob& run_;
  PathArrays arrays_;
};

}  // namespace hawkesfield
