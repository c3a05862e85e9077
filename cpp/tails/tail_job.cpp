#include "tails/tail_job.hpp"

#include <cstring>

namespace hawkesfield {
namespace {

class CountingWorker : public Worker {
 public:
  CountingWorker(const TailPlan& plan, double log_unit, Tally& tally,
                 CancellationToken& cancellation)
      : path_(plan, false, cancellation),
        log_unit_(log_unit),
        hits_(tally.count_array("hits", 1)),
        powers_(tally.sum_array("weight_powers", 3)) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; ++path) {
      path_.simulate(path);
      if (!path_.hit()) continue;
      ++*hits_;
      // The cap keeps a fourth power within an exact sum. No run with such a weight is trusted.
      const double weight = std::min(portable_exp(path_.log_weight() - log_unit_), 0x1p50);
      powers_.add(0, weight);
      powers_.add(1, weight * weight);
      powers_.add(2, (weight * weight) * (weight * weight));
    }
  }

 private:
  TiltedPath path_;
  double log_unit_;
  std::int64_t* hits_;
  SumArray powers_;
};

// For finding the routes' shares: each hit's route and weight, and its ratio under each route.
class MixtureWorker : public Worker {
 public:
  MixtureWorker(const TailPlan& plan, Tally& tally, CancellationToken& cancellation)
      : path_(plan, false, cancellation), tally_(tally) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    std::vector<double> rows;
    for (std::uint64_t path = first; path < last; ++path) {
      path_.simulate(path);
      if (!path_.hit()) continue;
      rows.insert(rows.end(), {static_cast<double>(path_.route()), path_.log_weight()});
      for (const ComponentState& state : path_.routes()) rows.push_back(state.log_ratio);
    }
    tally_.record("hits", first, std::move(rows));
  }

 private:
  TiltedPath path_;
  Tally& tally_;
};

// For structures that hold only doubles.
template <typename Values>
std::vector<double> to_flat_vector(const Values* values, std::size_t count) {
  std::vector<double> flat(count * (sizeof(Values) / sizeof(double)));
  if (count > 0) std::memcpy(flat.data(), values, count * sizeof(Values));
  return flat;
}

class PilotWorker : public Worker {
 public:
  PilotWorker(const TailPlan& plan, Tally& tally, CancellationToken& cancellation)
      : path_(plan, true, cancellation), tally_(tally) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    for (std::uint64_t path = first; path < last; ++path) {
      path_.simulate(path);
      tally_.record("outcomes", path,
                    std::vector{static_cast<double>(path_.hit()), path_.shortfall(),
                                path_.log_weight(), path_.idle()});
      const auto& stages = path_.statistics();
      const auto& trigger_outcomes = path_.routes()[0].trigger_outcomes();
      tally_.record("statistics", path, to_flat_vector(stages.data(), stages.size()));
      tally_.record("draws", path, to_flat_vector(&path_.draws(), 1));
      tally_.record("triggers", path,
                    to_flat_vector(trigger_outcomes.data(), trigger_outcomes.size()));
      tally_.record("proposals", path, some_proposals(path));
    }
  }

 private:
  // Evenly spaced, from a start that varies by path.
  [[nodiscard]] std::vector<double> some_proposals(std::uint64_t path) const {
    constexpr std::size_t width = TiltedPath::proposal_width;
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

std::unique_ptr<Worker> TailJob::worker(Tally& tally, CancellationToken& cancellation) const {
  if (log_unit_) return std::make_unique<CountingWorker>(plan_, *log_unit_, tally, cancellation);
  if (plan_.mixture.routes.size() > 1)
    return std::make_unique<MixtureWorker>(plan_, tally, cancellation);
  return std::make_unique<PilotWorker>(plan_, tally, cancellation);
}

}  // namespace hawkesfield
