#include "tails/tail_job.hpp"

#include <cstring>

namespace hawkesfield {
namespace {

class CountingWorker : public Worker {
 public:
  CountingWorker(const TailPlan& plan, double log_unit, Tally& tally, Pulse& pulse)
      : path_(plan, false, pulse),
        log_unit_(log_unit),
        hits_(tally.count_array("hits", 1)),
        powers_(tally.sum_array("weight_powers", 3)) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; ++path) {
      path_.simulate(path);
      if (!path_.hit()) continue;
      ++*hits_;
      const double weight = portable_exp(path_.log_weight() - log_unit_);
      // Only the diagnostic is capped, to stay within an exact sum.
      const double capped = std::min(weight * weight, 0x1p100);
      powers_.add(0, weight);
      powers_.add(1, weight * weight);
      powers_.add(2, capped * capped);
    }
  }

 private:
  TiltedPath path_;
  double log_unit_;
  std::int64_t* hits_;
  SumArray powers_;
};

class PilotWorker : public Worker {
 public:
  PilotWorker(const TailPlan& plan, Tally& tally, Pulse& pulse)
      : path_(plan, true, pulse), tally_(tally) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; ++path) {
      path_.simulate(path);
      tally_.record(
          "outcomes", path,
          std::vector{static_cast<double>(path_.hit()), path_.shortfall(), path_.log_weight()});
      const std::vector<StageStatistics>& stages = path_.statistics();
      std::vector<double> flat(stages.size() * (sizeof(StageStatistics) / sizeof(double)));
      std::memcpy(flat.data(), stages.data(), flat.size() * sizeof(double));
      tally_.record("statistics", path, std::move(flat));
      tally_.record("proposals", path, some_proposals(path));
    }
  }

 private:
  // Evenly spaced, from a start that varies by path.
  [[nodiscard]] std::vector<double> some_proposals(std::uint64_t path) const {
    constexpr std::size_t width = 1 + features;
    const std::vector<double>& all = path_.proposals();
    const std::size_t stride = 1 + all.size() / width / 64;
    std::vector<double> some;
    for (std::size_t at = path % stride * width; at < all.size(); at += stride * width) {
      some.insert(some.end(), &all[at], &all[at] + width);
    }
    return some;
  }

  TiltedPath path_;
  Tally& tally_;
};

}  // namespace

std::unique_ptr<Worker> TailJob::worker(Tally& tally, Pulse& pulse) const {
  if (log_unit_) return std::make_unique<CountingWorker>(plan_, *log_unit_, tally, pulse);
  return std::make_unique<PilotWorker>(plan_, tally, pulse);
}

}  // namespace hawkesfield
