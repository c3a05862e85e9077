#include "reliability/plant_job.hpp"

#include "reliability/history.hpp"
#include "runtime/moment_sums.hpp"

namespace hawkesfield {
namespace {

class PlantWorker : public Worker {
 public:
  PlantWorker(const Plant& plant, const PlantSettings& settings, const Kernels& kernels,
              Tally& tally, CancellationToken& cancellation)
      : components_(plant.components.size()),
        settings_(settings),
        steps_(static_cast<double>(settings.steps)),
        tally_(tally),
        history_(plant, settings, kernels, cancellation),
        first_failures_(tally.count_array("first_failures", settings.steps + 1)),
        stoppages_(tally.count_array("stoppages", settings.steps + 1)),
        critical_(tally.count_array("critical", 3 * components_)),
        squared_causes_(tally.count_array("squared_causes", 1)),
        finals_(tally, "finals", 4),
        deciding_(components_) {}

  void simulate(std::uint64_t first, std::uint64_t last) override {
    std::vector<std::int32_t> sequences;
    std::vector<double> outcomes;
    for (std::uint64_t path = first; path < last; ++path) {
      const Outcome& found = history_.simulate(path, path < PlantJob::sequence_paths);
      const bool has_failed = found.failures > 0;
      if (has_failed) ++first_failures_[grid_point(found.first_failure)];
      for (std::size_t at = 0; at < found.switch_count; ++at)
        stoppages_[grid_point(found.switches[at])] += at % 2 == 0 ? 1 : -1;
      const std::array<double, 5> figures{std::min(found.first_failure, settings_.horizon),
                                          found.failures, found.downtime, found.cost,
                                          has_failed ? 0.0 : 1.0};
      for (std::size_t figure = 0; figure < 4; ++figure) finals_.add(figure, figures[figure]);
      if (settings_.keeps_outcomes) outcomes.insert(outcomes.end(), figures.begin(), figures.end());
      sequences.insert(sequences.end(), found.sequence.begin(), found.sequence.end());
      if (!found.sequence.empty()) sequences.push_back(-1);
      count_critical();
    }
    finals_.end_batch();
    if (first < PlantJob::sequence_paths) tally_.record("sequences", first, std::move(sequences));
    if (settings_.keeps_outcomes) tally_.record("outcomes", first, std::move(outcomes));
  }

 private:
  // The first at or after this time.
  [[nodiscard]] std::size_t grid_point(double time) const {
    const double share = std::min(time / settings_.horizon * (1 - same_instant), 1.0);
    const double point = share * steps_;
    // std::ceil is slow on the baseline instruction set.
    const auto below = static_cast<std::int64_t>(point);
    return below + static_cast<std::int64_t>(static_cast<double>(below) < point);
  }

  // By component at the horizon: whether it alone decides the plant's state; whether it is also
  // stopped, and so a cause; and if so the number of causes.
  void count_critical() {
    Structure& structure = history_.structure();
    const std::size_t count = structure.find_critical(deciding_.data());
    const std::int64_t is_stopped = structure.works() ? 0 : 1;
    const std::int64_t causes = is_stopped * static_cast<std::int64_t>(count);
    *squared_causes_ += causes * causes;
    for (std::size_t at = 0; at < count; ++at) {
      ++critical_[deciding_[at]];
      critical_[components_ + deciding_[at]] += is_stopped;
      critical_[2 * components_ + deciding_[at]] += causes;
    }
  }

  std::size_t components_;
  const PlantSettings& settings_;
  double steps_;
  Tally& tally_;
  History history_;
  std::int64_t* first_failures_;
  std::int64_t* stoppages_;
  std::int64_t* critical_;
  std::int64_t* squared_causes_;
  MomentSums finals_;
  std::vector<std::int32_t> deciding_;
};

}  // namespace

std::unique_ptr<Worker> PlantJob::worker(Tally& tally, CancellationToken& cancellation) const {
  return std::make_unique<PlantWorker>(plant_, settings_, kernels_, tally, cancellation);
}

}  // namespace hawkesfield
