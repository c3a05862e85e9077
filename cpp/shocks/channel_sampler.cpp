#include "shocks/parent_sampler.hpp"
#include "shocks/thinning_sampler.hpp"

namespace hawkesfield {
namespace {

// Any kernel: each exponential of each term is a channel with a level of its own.
class ChannelSampler : public ThinningSampler {
 public:
  ChannelSampler(const HawkesProcess& process, const ShockWindow& window,
                 CancellationToken& cancellation)
      : ThinningSampler(process, window, cancellation) {
    for (const Term& term : process.terms()) {
      const bool needs_cause = !term.reaches_everyone || term.power_law;
      for (const Exponential& kernel : term.fading)
        channels_.push_back({&term, kernel, needs_cause});
    }
  }

  void simulate(const PathId& path, EventList& events) override {
    Stream stream = path.stream(Purpose::shock_times);
    restart(events);
    thin(*this, stream, events);
  }

  void simulate_filtered(Stream stream, EventList& events, ShockFilter& filter) override {
    restart(events);
    thin(*this, stream, events, filter);
  }

  [[nodiscard]] double area(double elapsed) const {
    double area = 0;
    for (const Channel& channel : channels_)
      area += channel.level * faded_area(channel.kernel.decay, elapsed);
    return area;
  }

  [[nodiscard]] double total() const { return total_; }

  void fade(double elapsed) {
    double total = 0;
    for (Channel& channel : channels_) {
      const double factor = portable_exp(-channel.kernel.decay * elapsed);
      channel.causes.fade(factor);
      total += channel.level *= factor;
    }
    total_ = total;
    cancellation_.spend(channels_.size());
  }

  void add(std::int32_t bank) {
    double total = 0;
    for (Channel& channel : channels_) {
      const std::vector<Hop>& hops = channel.term->hops;
      const double strength = hops.empty() ? 1 : hops[0].entries.total(bank);
      if (channel.needs_cause) channel.causes.add(strength);
      total += channel.level += channel.kernel.weight * strength;
    }
    total_ = total;
  }

  std::int32_t pick(double position, const HawkesProcess::Period& period, double time,
                    Stream& stream) const {
    if (position < period.total) return baseline_bank(period, stream);
    position -= period.total;
    for (const Channel& channel : channels_) {
      if (position < channel.level) return excited_bank(channel, time, stream);
      position -= channel.level;
    }
    return rejected;
  }

 private:
  struct Channel {
    const Term* term;
    Exponential kernel;
    bool needs_cause;
    double level = 0;
    ParentSampler causes{};
  };

  void restart(const EventList& events) {
    for (Channel& channel : channels_) {
      channel.level = 0;
      channel.causes.clear();
    }
    total_ = 0;
    events_ = &events;
    first_event_ = events.size();
  }

  std::int32_t excited_bank(const Channel& channel, double time, Stream& stream) const {
    if (!channel.needs_cause) return any_bank(stream);
    const Term& term = *channel.term;
    const std::size_t cause =
        first_event_ + (term.hops.empty() ? channel.causes.draw_among_equals(stream)
                                          : channel.causes.draw(stream));
    const std::int32_t bank = term.reaches_everyone ? any_bank(stream) : events_->banks[cause];
    // Without the time, which would be one more miss of the cache.
    if (!term.is_thinned()) return term.draw_target(bank, 0, stream);
    return term.draw_target(bank, time - events_->times[cause], stream);
  }

  std::vector<Channel> channels_;
  double total_ = 0;
  const EventList* events_ = nullptr;
  std::size_t first_event_ = 0;
};

}  // namespace

std::unique_ptr<ShockSampler> channel_sampler(const HawkesProcess& process,
                                              const ShockWindow& window,
                                              CancellationToken& cancellation) {
  return std::make_unique<ChannelSampler>(process, window, cancellation);
}

}  // namespace hawkesfield
