#include <stdexcept>
#include <utility>

#include "shocks/clusters.hpp"
#include "shocks/thinning_sampler.hpp"

namespace hawkesfield {
namespace {

// For a process with initial excitation or a frailty.
class ClusterSampler : public ShockSampler {
 public:
  ClusterSampler(const HawkesProcess& process, std::unique_ptr<ShockSampler> of_baseline,
                 const ShockWindow& window, CancellationToken& cancellation)
      : process_(process),
        of_baseline_(std::move(of_baseline)),
        cancellation_(cancellation),
        clusters_(process, window, cancellation) {}

  void simulate(const PathId& path, EventList& events) override {
    clusters_.start(path);
    std::size_t complete = 0;
    if (of_baseline_) {
      thinned_.clear();
      of_baseline_->simulate(path, thinned_);
      for (; complete < thinned_.size(); ++complete)
        clusters_.add({thinned_.times[complete], 0}, thinned_.banks[complete], no_key);
    } else {
      add_baseline_shocks(path);
    }
    add_initial_shocks(path);
    clusters_.add_descendants(complete);
    clusters_.append_in_order(events);
  }

  void simulate_filtered(Stream /*stream*/, EventList& /*events*/,
                         ShockFilter& /*filter*/) override {
    throw std::invalid_argument("initial excitation and a frailty cannot be tilted");
  }

 private:
  // Each stretch of one rate has its own stream, so that a change in one leaves the others alone.
  void add_baseline_shocks(const PathId& path) {
    const FrailtyPath& frailty = clusters_.frailty();
    const std::uint64_t key = path.key(Purpose::shock_times);
    const HawkesProcess::Period* baseline = process_.periods().data();
    double start = 0;
    for (std::size_t period = 0, stretch = 0; period < frailty.periods(); ++stretch) {
      const double end = std::min(baseline->end, frailty.end(period));
      const double rate = baseline->total * frailty.factors()[period];
      const double area = rate * (end - start);
      Stream stream = keyed_stream(key, stretch);
      for (double used = 0; (used += stream.exponential()) < area;) {
        const auto& banks = baseline->banks;
        const std::size_t bank = banks ? banks->draw(0, stream) : stream.below(process_.banks());
        clusters_.add({std::min(start + used / rate, end), period}, static_cast<std::int32_t>(bank),
                      stream.bits() | 1);
        cancellation_.spend(1);
      }
      start = end;
      if (end == baseline->end) ++baseline;
      if (end == frailty.end(period)) ++period;
    }
  }

  void add_initial_shocks(const PathId& path) {
    const InitialExcitation& initial = process_.initial();
    const std::uint64_t level_key = path.key(Purpose::initial_excitation);
    const std::uint64_t key = path.key(Purpose::initial_shocks);
    const std::vector<Exponential>& fading = initial.shape.fading;
    for (std::size_t bank = 0; bank < initial.means.size(); ++bank) {
      cancellation_.spend(fading.size());
      const double level = initial.draw(level_key, bank);
      if (level == 0) continue;
      for (std::size_t part = 0; part < fading.size(); ++part) {
        Stream stream = keyed_stream(key, (part << 32) + bank);
        const auto add_shock = [&](Clusters::Instant at) {
          const auto own = static_cast<std::int32_t>(bank);
          if (initial.shape.draw_target(own, at.time, stream) == own)
            clusters_.add(at, own, stream.bits() | 1);
        };
        const double decay = initial.decays.empty() ? fading[part].decay : initial.decays[bank];
        clusters_.for_each_arrival(level * fading[part].weight, decay, {0, 0}, stream, add_shock);
      }
    }
  }

  const HawkesProcess& process_;
  std::unique_ptr<ShockSampler> of_baseline_;
  CancellationToken& cancellation_;
  Clusters clusters_;
  EventList thinned_;
};

}  // namespace

std::unique_ptr<ShockSampler> cluster_sampler(const HawkesProcess& process,
                                              std::unique_ptr<ShockSampler> of_baseline,
                                              const ShockWindow& window,
                                              CancellationToken& cancellation) {
  return std::make_unique<ClusterSampler>(process, std::move(of_baseline), window, cancellation);
}

}  // namespace hawkesfield
