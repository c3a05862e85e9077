#include "shocks/clusters.hpp"

#include <array>
#include <numeric>

namespace hawkesfield {

Clusters::Clusters(const ShockProcess& process, const ShockWindow& window,
                   CancellationToken& cancellation)
    : offspring_(process.offspring()),
      banks_(process.banks()),
      window_(window),
      cancellation_(cancellation),
      frailty_(offspring_.frailty, window.horizon) {
  // Numbered within each kind of reach, so that a term of zero, which is left out, moves no other.
  std::array<std::uint64_t, 3> seen{};
  for (const Term& term : offspring_.terms) {
    const std::size_t narrower = term.hops.empty() ? 1 : 2;
    const std::size_t kind = term.reaches_everyone ? 0 : narrower;
    for (const Exponential& kernel : term.fading)
      channels_.push_back({&term, kernel, first_channel_use + seen.size() * seen[kind]++ + kind});
  }
}

void Clusters::start(const PathId& path, std::size_t earlier) {
  frailty_.draw(path);
  cancellation_.spend(frailty_.periods());
  room_ = window_.max_events - std::min(earlier, window_.max_events);
  shocks_.clear();
}

void Clusters::throw_without_room(double time) const {
  if (!offspring_.frailty.is_present()) throw_too_many_events(window_, time);
  throw_too_many_events(window_, time, "the excitation or the frailty's volatility,");
}

void Clusters::add_descendants(std::size_t first) {
  if (channels_.empty()) return;
  for (std::size_t next = first; next < shocks_.size(); ++next) {
    // A copy, since the list grows.
    const Shock parent = shocks_[next];
    double strength = offspring_.strength.location();
    if (!offspring_.strength.is_constant()) {
      Stream stream = keyed_stream(parent.key, strength_use);
      // The cap keeps the intensity finite. Such a jump passes any event limit at once.
      strength = std::min(offspring_.strength.draw(stream), 1e200);
    }
    for (const Channel& channel : channels_) add_children(parent, channel, strength);
    cancellation_.spend(channels_.size());
  }
}

inline void Clusters::add_children(const Shock& parent, const Channel& channel, double strength) {
  const Term& term = *channel.term;
  const double reach = term.hops.empty() ? 1 : term.hops[0].entries.total(parent.bank);
  Stream stream = keyed_stream(parent.key, channel.use);
  const auto add_child = [&](Instant at) {
    const std::int32_t source =
        term.reaches_everyone ? static_cast<std::int32_t>(stream.below(banks_)) : parent.bank;
    const std::int32_t bank = term.draw_target(source, at.time - parent.time, stream);
    if (bank >= 0) add(at, bank, stream.bits() | 1);
  };
  for_each_arrival(strength * reach * channel.kernel.weight, channel.kernel.decay,
                   {parent.time, parent.period}, stream, add_child);
}

// A bucket sort, with as many buckets as shocks.
void Clusters::append_in_order(EventList& events) {
  const std::size_t count = shocks_.size();
  if (count == 0) return;
  const double scale = static_cast<double>(count) / window_.horizon;
  const auto bucket = [&](const Shock& shock) {
    return static_cast<std::size_t>(static_cast<std::int64_t>(shock.time * scale));
  };
  // A shock at the horizon has a bucket of its own.
  bucket_starts_.assign(count + 2, 0);
  for (const Shock& shock : shocks_) ++bucket_starts_[bucket(shock) + 1];
  const std::size_t fullest = *std::max_element(bucket_starts_.begin(), bucket_starts_.end());
  std::partial_sum(bucket_starts_.begin(), bucket_starts_.end(), bucket_starts_.begin());
  sorted_.resize(count);
  for (const Shock& shock : shocks_) sorted_[bucket_starts_[bucket(shock)]++] = shock;
  constexpr std::size_t most_for_insertion = 64;
  if (fullest > most_for_insertion) {
    std::stable_sort(sorted_.begin(), sorted_.end(),
                     [](const Shock& one, const Shock& other) { return one.time < other.time; });
  }
  for (std::size_t next = 1; next < count; ++next) {
    const Shock shock = sorted_[next];
    std::size_t place = next;
    for (; place > 0 && shock.time < sorted_[place - 1].time; --place)
      sorted_[place] = sorted_[place - 1];
    sorted_[place] = shock;
  }
  for (const Shock& shock : sorted_) {
    events.add(shock.time, shock.bank);
    events.keys.push_back(shock.key);
  }
  cancellation_.spend(count);
}

}  // namespace hawkesfield
