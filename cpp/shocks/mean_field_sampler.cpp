#include "shocks/lane_sampler.hpp"
#include "shocks/thinning_sampler.hpp"

namespace hawkesfield {
namespace {

// At most one exponential, reaching everyone: the total is a one-dimensional Hawkes process.
class MeanFieldSampler : public ThinningSampler {
 public:
  MeanFieldSampler(const HawkesProcess& process, const ShockWindow& window,
                   CancellationToken& cancellation)
      : ThinningSampler(process, window, cancellation),
        kernel_(process.terms().empty() ? Exponential() : process.terms()[0].fading[0]) {
    const HawkesProcess::Period& first = process.periods()[0];
    if (first.end >= window.horizon && !first.banks)
      in_lanes_ = std::make_unique<LaneSampler>(banks_, first.total, kernel_, window, cancellation);
  }

  void simulate_block(const Kernels& kernels, const BlockPaths& block, std::size_t paths,
                      EventList& events) override {
    // With fewer paths the vectors are too empty to pay.
    if (in_lanes_ && paths >= 4 && in_lanes_->simulate(kernels, block, paths, events)) return;
    events.clear();
    ThinningSampler::simulate_block(kernels, block, paths, events);
  }

  void simulate(const PathId& path, EventList& events) override {
    Stream stream = path.stream(Purpose::shock_times);
    Total excitation{*this, kernel_};
    thin(excitation, stream, events);
  }

  void simulate_filtered(Stream stream, EventList& events, ShockFilter& filter) override {
    Total excitation{*this, kernel_};
    thin(excitation, stream, events, filter);
  }

 private:
  struct Total {
    const MeanFieldSampler& sampler;
    Exponential kernel;
    Fader fader{kernel.decay};
    double level = 0;

    [[nodiscard]] double total() const { return level; }
    void fade(double elapsed) { level = fader.faded(level, elapsed); }
    void add(std::int32_t /*bank*/) { level += kernel.weight; }
    [[nodiscard]] double area(double elapsed) const {
      return level * faded_area(kernel.decay, elapsed);
    }
    std::int32_t pick(double position, const HawkesProcess::Period& period, double /*time*/,
                      Stream& stream) const {
      // Drawn even for a rejected time, so that runs with slightly different parameters stay in
      // step.
      const bool by_rate = period.banks && position < period.total;
      const std::int32_t bank =
          by_rate ? sampler.baseline_bank(period, stream) : sampler.any_bank(stream);
      return position - period.total < level ? bank : rejected;
    }
  };

  Exponential kernel_;
  std::unique_ptr<LaneSampler> in_lanes_;
};

}  // namespace

std::unique_ptr<ShockSampler> mean_field_sampler(const HawkesProcess& process,
                                                 const ShockWindow& window,
                                                 CancellationToken& cancellation) {
  return std::make_unique<MeanFieldSampler>(process, window, cancellation);
}

}  // namespace hawkesfield
