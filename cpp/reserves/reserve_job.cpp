#include "reserves/reserve_job.hpp"

#include <numeric>

namespace hawkesfield {
namespace {

class ReserveWorker : public Worker {
 public:
  ReserveWorker(const ReservePlan& plan, const MoveSources& sources,
                std::vector<std::unique_ptr<Observer>> observers, Tally& tally,
                CancellationToken& cancellation)
      : block_(plan, cancellation),
        source_(sources ? sources(plan, cancellation) : nullptr),
        slots_(plan.layout.slots),
        observers_(std::move(observers)),
        moments_(plan.settings.steps),
        moves_(tally.sum_array("mean_moves", moments_.size())),
        squared_moves_(tally.sum_array("mean_squared_moves", moments_.size())) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; path += slots_) {
      block_.start(path, std::min<std::uint64_t>(slots_, last - path));
      if (source_) source_->draw(path, block_.paths());
      simulate_block();
    }
    for (std::size_t step = 0; step < moments_.size(); ++step) {
      Moments& moments = moments_[step];
      moves_.add(step, std::accumulate(moments.sum, moments.sum + slots_, 0.0));
      squared_moves_.add(step, std::accumulate(moments.squares, moments.squares + slots_, 0.0));
      moments = {};
    }
  }

 private:
  void simulate_block() {
    following_.clear();
    for (const auto& observer : observers_) {
      if (observer->follows(block_)) following_.push_back(observer.get());
    }
    for (Observer* observer : following_) observer->at_time(block_, 0);
    for (std::size_t step = 0; step < moments_.size(); ++step) {
      const ShockSchedule::Hits hits =
          source_ ? source_->in_step(step) : block_.shocks().in_step(step);
      block_.advance(step, hits, moments_[step]);
      for (Observer* observer : following_) observer->at_time(block_, step + 1);
    }
    for (const auto& observer : observers_) observer->at_end(block_);
  }

  Block block_;
  std::unique_ptr<MoveSource> source_;
  std::size_t slots_;
  std::vector<std::unique_ptr<Observer>> observers_;
  std::vector<Observer*> following_;
  std::vector<Moments> moments_;
  SumArray moves_;
  SumArray squared_moves_;
};

}  // namespace

// Enough rows to make the exact sums at a batch's end cheap.
std::uint64_t ReserveJob::batch_paths() const {
  constexpr std::size_t batch_rows = 256;
  return plan_.layout.slots * std::clamp<std::size_t>(batch_rows / plan_.layout.rows, 1, 16);
}

std::unique_ptr<Worker> ReserveJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return worker_for(observers_for(plan_, tally), tally, cancellation);
}

std::unique_ptr<Worker> ReserveJob::worker_for(std::vector<std::unique_ptr<Observer>> observers,
                                               Tally& tally,
                                               CancellationToken& cancellation) const {
  return std::make_unique<ReserveWorker>(plan_, sources_, std::move(observers), tally,
                                         cancellation);
}

}  // namespace hawkesfield
