#include "runtime/job.hpp"

#include <algorithm>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#endif
#if defined(_OPENMP) && !defined(KMP_VERSION_MAJOR) && defined(__unix__)
#include <pthread.h>
#define HAWKESFIELD_LIBGOMP
#endif

namespace hawkesfield {
namespace {

// GCC's runtime would wait forever, in a forked child, for the parent's threads. LLVM's copes
// alone.
void release_threads_before_forks() {
#ifdef HAWKESFIELD_LIBGOMP
  static std::once_flag once;
  std::call_once(once, [] {
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  });
#endif
}

class RangeRun {
 public:
  RangeRun(const Job& job, std::uint64_t first, std::uint64_t last, const RunOptions& options)
      : job_(job), options_(options), batch_(job.batch_paths()), last_(last), next_(first) {}

  // No exception may leave an OpenMP region, so the first one waits in `failure_`.
  void work() noexcept {
    const bool is_caller = std::this_thread::get_id() == caller_;
    ++busy_;
    try {
      CancellationToken cancellation(&stop_, is_caller ? options_.poll : CancellationToken::Poll());
      simulate_batches(cancellation);
      if (is_caller) poll_until_others_finish(cancellation);
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (!stop_.exchange(true)) failure_ = std::current_exception();
    }
    --busy_;
  }

  Tally finish() {
    if (failure_) std::rethrow_exception(failure_);
    return std::move(total_);
  }

 private:
  void simulate_batches(CancellationToken& cancellation) {
    Tally tally;
    tally.record_limit = options_.record_bytes;
    std::unique_ptr<Worker> worker;
    for (std::uint64_t first = 0; (first = next_.fetch_add(batch_)) < last_;) {
      if (!worker) worker = job_.worker(tally, cancellation);
      const std::size_t bytes_before = tally.record_bytes;
      worker->simulate(first, std::min(first + batch_, last_));
      const std::size_t added = tally.record_bytes - bytes_before;
      // What the other threads have kept counts too.
      if (added > 0) tally.require_room(record_bytes_.fetch_add(added) - bytes_before);
      cancellation.spend(256);
    }
    const std::scoped_lock lock(mutex_);
    total_.merge(std::move(tally));
  }

  // Only the calling thread can see Ctrl-C, and another thread's last batch may be long.
  void poll_until_others_finish(CancellationToken& cancellation) {
    for (int round = 0; busy_ > 1; ++round) {
      if (round < 4096) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(std::chrono::microseconds(200));
      }
      cancellation.check();
    }
  }

  const Job& job_;
  const RunOptions& options_;
  std::uint64_t batch_;
  std::uint64_t last_;
  std::thread::id caller_ = std::this_thread::get_id();
  alignas(64) std::atomic<std::uint64_t> next_;
  std::atomic<std::size_t> record_bytes_{0};
  std::atomic<int> busy_{0};
  std::atomic<bool> stop_{false};
  std::mutex mutex_;
  std::exception_ptr failure_;
  Tally total_;
};

}  // namespace

Tally run_range(const Job& job, std::uint64_t first, std::uint64_t last,
                const RunOptions& options) {
  const std::uint64_t batch = job.batch_paths();
  if (first % batch != 0 || last <= first || options.threads < 1) {
    throw std::invalid_argument("a range must start on a batch, hold a path and have a thread");
  }
  const std::uint64_t batches = (last - first + batch - 1) / batch;
  [[maybe_unused]] const auto threads =
      static_cast<int>(std::min(batches, static_cast<std::uint64_t>(options.threads)));
  release_threads_before_forks();
  RangeRun run(job, first, last, options);
#ifdef _OPENMP
#pragma omp parallel num_threads(threads) default(none) shared(run)
#endif
  run.work();
  return run.finish();
}

#ifdef _OPENMP
bool has_openmp() { return true; }
int default_threads() { return omp_get_max_threads(); }
#else
bool has_openmp() { return false; }
int default_threads() { return 1; }
#endif

}  // namespace hawkesfield
