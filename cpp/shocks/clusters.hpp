// One path's shocks as a branching process (Hawkes and Oakes, 1974).
//
// Given the frailty's path, each cause sets off a Poisson process of shocks, and each of those is
// a cause in turn. Every shock draws its offspring from a key of its own, so runs with slightly
// different parameters differ in only some clusters.
#pragma once

#include <algorithm>
#include <vector>

#include "shocks/hawkes.hpp"

namespace hawkesfield {

class Clusters {
 public:
  struct Instant {
    double time;
    // Of the frailty.
    std::size_t period;
  };
  struct Shock {
    double time;
    std::uint64_t key;
    std::int32_t bank;
    std::uint32_t period;
  };

  Clusters(const ShockProcess& process, const ShockWindow& window, CancellationToken& cancellation);

  // The path has `earlier` shocks from elsewhere, which count towards its limit.
  void start(const PathId& path, std::size_t earlier = 0);
  [[nodiscard]] const FrailtyPath& frailty() const { return frailty_; }

  // Calls visit(instant) in order, for a Poisson process of the intensity
  // F(t) level exp(-decay (t - from.time)). It inverts the integral of that.
  template <typename Visit>
  void for_each_arrival(double level, double decay, Instant from, Stream& stream, Visit visit) {
    const double lifetime = decay > 0 ? 1 / decay : infinity;
    auto [time, period] = from;
    for (double needed = stream.exponential();;) {
      const double longest = std::min(window_.horizon - time, lifetime);
      if (!(needed < level * frailty_.highest_from(period) * longest)) return;
      cancellation_.spend(1);
      const double rate = level * frailty_.factors()[period];
      const double end = frailty_.end(period);
      const double fading = decay * (end - time);
      const double kept = portable_exp(-fading);
      const double area =
          rate * (fading < 1e-3 ? faded_area(decay, end - time) : (1 - kept) * lifetime);
      if (needed >= area) {
        if (++period == frailty_.periods()) return;
        needed -= area;
        level *= kept;
        time = end;
        continue;
      }
      // exp(-decay wait) = 1 - lost
      const double unfaded_wait = needed / rate;
      const double lost = decay * unfaded_wait;
      time += lost < 1e-4 ? unfaded_wait * (1 + lost * (0.5 + lost * (1.0 / 3 + lost / 4)))
                          : -portable_log(1 - lost) * lifetime;
      time = std::min(time, end);
      level *= 1 - lost;
      visit(Instant{time, period});
      needed = stream.exponential();
    }
  }

  // Something counts towards the limit on events, but is not kept.
  void take_room(double time) {
    if (room_-- == 0) throw_without_room(time);
  }
  void add(Instant at, std::int32_t bank, std::uint64_t key) {
    take_room(at.time);
    shocks_.push_back({at.time, key, bank, static_cast<std::uint32_t>(at.period)});
  }
  // Adds all descendants of the shocks from this one on.
  void add_descendants(std::size_t first = 0);

  [[nodiscard]] const std::vector<Shock>& shocks() const { return shocks_; }
  // The path goes on, and those so far still count towards its limit.
  void forget_shocks() { shocks_.clear(); }
  void append_in_order(EventList& events);

 private:
  // One exponential of one term.
  struct Channel {
    const Term* term;
    Exponential kernel;
    std::uint64_t use;
  };

  void add_children(const Shock& parent, const Channel& channel, double strength);
  [[noreturn]] void throw_without_room(double time) const;

  const Offspring& offspring_;
  std::size_t banks_;
  ShockWindow window_;
  CancellationToken& cancellation_;
  FrailtyPath frailty_;
  std::vector<Channel> channels_;
  std::size_t room_ = 0;
  std::vector<Shock> shocks_;
  std::vector<Shock> sorted_;
  std::vector<std::size_t> bucket_starts_;
};

}  // namespace hawkesfield
