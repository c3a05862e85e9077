// Ogata's thinning loop, which the mean-field and the general sampler share.
#pragma once

#include <algorithm>
#include <memory>

#include "shocks/filter.hpp"
#include "shocks/hawkes.hpp"

namespace hawkesfield {

class ThinningSampler : public ShockSampler {
 protected:
  ThinningSampler(const HawkesProcess& process, const ShockWindow& window,
                  CancellationToken& cancellation)
      : process_(process), window_(window), cancellation_(cancellation), banks_(process.banks()) {}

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
  template <typename Excitation>
  void thin(Excitation& excitation, Stream& stream, EventList& events) const {
    std::size_t room = window_.max_events;
    double time = 0;
    for (const HawkesProcess::Period* period = process_.periods().data();; ++period) {
      const double end = std::min(period->end, window_.horizon);
      for (;;) {
        const double bound = period->total + excitation.total();
        const double wait = stream.exponential() / bound;
        if (!(time + wait < end)) break;
        time += wait;
        excitation.fade(wait);
        cancellation_.spend(1);
        const std::int32_t bank = excitation.pick(stream.uniform() * bound, *period, time, stream);
        if (bank < 0) continue;
        if (room-- == 0) throw_too_many_events(window_, time);
        events.add(time, bank);
        excitation.add(bank);
      }
      excitation.fade(end - time);
      time = end;
      if (end == window_.horizon) return;
    }
  }

  template <typename Excitation>
  void thin(Excitation& excitation, Stream& stream, EventList& events, ShockFilter& filter) const {
    Source<Excitation> source{excitation, process_.periods().data()};
    FilteredThinning(source, stream, filter).run(window_, events, cancellation_);
  }

  const HawkesProcess& process_;
  ShockWindow window_;
  CancellationToken& cancellation_;
  std::size_t banks_;

 private:
  template <typename Excitation>
  struct Source {
    Excitation& excitation;
    const HawkesProcess::Period* period;

    [[nodiscard]] double total() const { return period->total + excitation.total(); }
    double pass(double elapsed) {
      const double events = period->total * elapsed + excitation.area(elapsed);
      excitation.fade(elapsed);
      return events;
    }
    PickedBank pick(double position, double time, Stream& stream) const {
      return {excitation.pick(position, *period, time, stream), position < period->total};
    }
    [[nodiscard]] double immigration(std::int32_t bank) const {
      return period->rates[period->banks ? bank : 0];
    }
    void add(std::int32_t bank) { excitation.add(bank); }
    static void arrive() {}
    [[nodiscard]] double period_end() const { return period->end; }
    void next_period() { ++period; }
  };
};

std::unique_ptr<ShockSampler> mean_field_sampler(const HawkesProcess& process,
                                                 const ShockWindow& window,
                                                 CancellationToken& cancellation);
std::unique_ptr<ShockSampler> channel_sampler(const HawkesProcess& process,
                                              const ShockWindow& window,
                                              CancellationToken& cancellation);
// `of_baseline`, unless it is null, draws the baseline's shocks with all their descendants. They
// are then the very shocks of the process without initial excitation.
std::unique_ptr<ShockSampler> cluster_sampler(const HawkesProcess& process,
                                              std::unique_ptr<ShockSampler> of_baseline,
                                              const ShockWindow& window,
                                              CancellationToken& cancellation);

}  // namespace hawkesfield
