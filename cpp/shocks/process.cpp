#include "shocks/process.hpp"

#include <array>
#include <cstdio>

#include "runtime/errors.hpp"

namespace hawkesfield {

void ShockSampler::simulate_filtered(Stream stream, EventList& events, ShockFilter& filter) {
  std::size_t event = events.size();
  simulate(stream, events);
  for (bool more = true; more; more = filter.next_span()) {
    for (; event < events.size() && events.times[event] < filter.span().end; ++event) {
      filter.accept(events.banks[event]);
    }
  }
}

void throw_too_many_events(const ShockWindow& window, double time) {
  std::array<char, 256> message{};
  std::snprintf(message.data(), message.size(),
                "a path passed max_events=%zu at time %g of %g; shorten the horizon, lower the "
                "excitation or raise max_events",
                window.max_events, time, window.horizon);
  throw LimitError(message.data());
}

}  // namespace hawkesfield
