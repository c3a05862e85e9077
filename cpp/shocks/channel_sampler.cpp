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

  void simulate(Stream stream, EventList& events) override {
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
    std::int32_t bank = term.reaches_everyone ? any_bank(stream) : events_->banks[cause];
    std::size_t entry = 0;
    for (const Hop& hop : term.hops) {
      // Rounding can pick a cause without any effect, about once in 2^53 draws.
      if (hop.entries.total(bank) <= 0) return rejected;
      entry = hop.entries.draw(bank, stream);
      bank = hop.targets[entry];
    }
    if (term.entry_decays.empty() && !term.power_law) return bank;
    return within_true_kernel(term, entry, time - events_->times[cause], stream) ? bank : discarded;
  }

  // Thins from the bounding exponentials down to the kernel that they bound.
  static bool within_true_kernel(const Term& term, std::size_t entry, double age, Stream& stream) {
    if (!term.power_law) {
      return stream.exponential() > (term.entry_decays[entry] - term.fading[0].decay) * age;
    }
    double at_start = 0;
    double bound = 0;
    for (const Exponential& kernel : term.fading) {
      at_start += kernel.weight;
      bound += kernel.weight * portable_exp(-kernel.decay * age);
    }
    const PowerLaw& law = *term.power_law;
    const double left = portable_exp(-law.exponent * portable_log(1 + age / law.scale));
    return stream.uniform() * bound < at_start * left;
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
