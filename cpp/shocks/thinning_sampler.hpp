// Ogata's thinning loop, which the mean-field and the general sampler share.
#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>

#include "shocks/hawkes.hpp"

namespace hawkesfield {

// Above the intensity, and within a bound on the kernel but above the kernel itself.
inline constexpr std::int32_t rejected = -1;
inline constexpr std::int32_t discarded = -2;

// Stands in for a ShockFilter, at no cost.
struct NoFilter {
  double horizon;

  [[nodiscard]] ShockFilter::Span span() const { return {horizon, 1}; }
  static bool accept(std::int32_t /*bank*/) { return true; }
  static void discard() {}
  static bool next_span() { return false; }
};

class ThinningSampler : public ShockSampler {
 protected:
  ThinningSampler(const HawkesProcess& process, const ShockWindow& window, Pulse& pulse)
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

std::unique_ptr<ShockSampler> mean_field_sampler(const HawkesProcess& process,
                                                 const ShockWindow& window, Pulse& pulse);
std::unique_ptr<ShockSampler> channel_sampler(const HawkesProcess& process,
                                              const ShockWindow& window, Pulse& pulse);

}  // namespace hawkesfield
