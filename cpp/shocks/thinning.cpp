#include "shocks/thinning.hpp"

#include <algorithm>
#include <type_traits>

#include "shocks/causes.hpp"
#include "shocks/lane_sampler.hpp"

namespace hawkesfield {
namespace {

// Above the intensity, and within a bound on the kernel but above the kernel itself.
constexpr std::int32_t rejected = -1;
constexpr std::int32_t discarded = -2;

// Stands in for a ShockFilter, at no cost.
struct NoFilter {
  double horizon;

  [[nodiscard]] ShockFilter::Span span() const { return {horizon, 1}; }
  static bool accept(std::int32_t /*bank*/) { return true; }
  static void discard() {}
  static bool next_span() { return false; }
};

class Sampler : public ShockSampler {
 protected:
  Sampler(const HawkesProcess& process, const ShockWindow& window, Pulse& pulse)
      : process_(process), window_(window), pulse_(pulse), banks_(process.banks()) {}

  std::int32_t any_bank(Stream& stream) const {
    return banks_ == 1 ? 0 : static_cast<std::int32_t>(stream.below(banks_));
  }
  std::int32_t baseline_bank(const HawkesProcess::Period& period, Stream& stream) const {
    return period.banks ? static_cast<std::int32_t>(period.banks->draw(0, stream))
                        : any_bank(stream);
  }

  // Intensities only fall between events, so the present total bounds them until the period ends.
  // `excitation` offers total(), area(elapsed), fade(elapsed), pick(position, period, time, stream)
  // and add(bank).
  template <typename Excitation, typename Filter>
  void thin(Excitation& excitation, Stream& stream, EventList& events, Filter& filter) const {
    std::size_t room = window_.max_events;
    double time = 0;
    for (const HawkesProcess::Period* period = process_.periods().data();;) {
      const ShockFilter::Span span = filter.span();
      const double end = std::min(period->end, span.end);
      const auto pass = [&](double elapsed) {
        if constexpr (std::is_same_v<Filter, ShockFilter>) {
          filter.expose(period->total * elapsed + excitation.area(elapsed));
        }
        excitation.fade(elapsed);
      };
      for (;;) {
        const double bound = period->total + excitation.total();
        const double wait = stream.exponential() / (span.boost * bound);
        if (!(time + wait < end)) break;
        time += wait;
        pass(wait);
        pulse_.spend(1);
        const std::int32_t bank = excitation.pick(stream.uniform() * bound, *period, time, stream);
        if (bank == discarded) filter.discard();
        if (bank < 0 || !filter.accept(bank)) continue;
        if (room-- == 0) throw_too_many_events(window_, time);
        events.add(time, bank);
        excitation.add(bank);
      }
      pass(end - time);
      time = end;
      if (end == span.end && !filter.next_span()) return;
      if (end == period->end) ++period;
    }
  }

  const HawkesProcess& process_;
  ShockWindow window_;
  Pulse& pulse_;
  std::size_t banks_;
};

// At most one exponential, reaching everyone: the total is a one-dimensional Hawkes process.
class MeanFieldSampler : public Sampler {
 public:
  MeanFieldSampler(const HawkesProcess& process, const ShockWindow& window, Pulse& pulse)
      : Sampler(process, window, pulse),
        kernel_(process.terms().empty() ? Exponential() : process.terms()[0].fading[0]) {
    const HawkesProcess::Period& first = process.periods()[0];
    if (first.end >= window.horizon && !first.banks)
      in_lanes_ = std::make_unique<LaneSampler>(banks_, first.total, kernel_, window, pulse);
  }

  void simulate_block(const Kernels& kernels, const BlockPaths& block, std::size_t paths,
                      EventList& events) override {
    // With fewer paths the vectors are too empty to pay.
    if (in_lanes_ && paths >= 4 && in_lanes_->simulate(kernels, block, paths, events)) return;
    events.clear();
    Sampler::simulate_block(kernels, block, paths, events);
  }

  void simulate(Stream stream, EventList& events) override {
    Total excitation{*this, kernel_};
    NoFilter filter{window_.horizon};
    thin(excitation, stream, events, filter);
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

class ChannelSampler : public Sampler {
 public:
  ChannelSampler(const HawkesProcess& process, const ShockWindow& window, Pulse& pulse)
      : Sampler(process, window, pulse) {
    for (const Term& term : process.terms()) {
      const bool needs_cause = !term.reaches_everyone || term.power_law;
      for (const Exponential& kernel : term.fading)
        channels_.push_back({&term, kernel, needs_cause});
    }
  }

  void simulate(Stream stream, EventList& events) override {
    NoFilter filter{window_.horizon};
    restart(events);
    thin(*this, stream, events, filter);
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
    pulse_.spend(channels_.size());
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
    Causes causes{};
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

std::unique_ptr<ShockSampler> thinning_sampler(const HawkesProcess& process,
                                               const ShockWindow& window, Pulse& pulse) {
  const std::vector<Term>& terms = process.terms();
  if (terms.empty() || (terms.size() == 1 && terms[0].reaches_everyone &&
                        terms[0].fading.size() == 1 && !terms[0].power_law)) {
    return std::make_unique<MeanFieldSampler>(process, window, pulse);
  }
  return std::make_unique<ChannelSampler>(process, window, pulse);
}

}  // namespace hawkesfield
