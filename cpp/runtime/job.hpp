// What a model gives the one parallel loop over paths.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "runtime/cancellation_token.hpp"
#include "runtime/tally.hpp"

namespace hawkesfield {

// One thread's scratch space.
class Worker {
 public:
  virtual ~Worker() = default;
  // Adds one batch, the paths from `first` up to but without `last`, to the worker's tally.
  virtual void simulate(std::uint64_t first, std::uint64_t last) = 0;
};

// A worker from a function of a batch's first and last path, whose captures are its scratch space.
template <typename Function>
std::unique_ptr<Worker> worker_of(Function function) {
  struct Wrapped : Worker {
    explicit Wrapped(Function&& given) : batch(std::move(given)) {}
    void simulate(std::uint64_t first, std::uint64_t last) override { batch(first, last); }
    Function batch;
  };
  return std::make_unique<Wrapped>(std::move(function));
}

class Job {
 public:
  virtual ~Job() = default;
  // Doubles are added in a fixed order within a batch and exactly between batches. So this may
  // depend on the model, but never on the threads or the number of paths.
  [[nodiscard]] virtual std::uint64_t batch_paths() const = 0;
  virtual std::unique_ptr<Worker> worker(Tally& tally, CancellationToken& cancellation) const = 0;
};

struct RunOptions {
  int threads = 1;
  // The most that the records of this range may take.
  std::size_t record_bytes = SIZE_MAX;
  CancellationToken::Poll poll;
};

// `first` must be a multiple of the job's batch size.
Tally run_range(const Job& job, std::uint64_t first, std::uint64_t last, const RunOptions& options);

bool has_openmp();
// Follows OMP_NUM_THREADS, the CPU affinity and omp_set_num_threads.
int default_threads();

}  // namespace hawkesfield
