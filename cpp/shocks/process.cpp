#include "shocks/process.hpp"

#include <array>
#include <cstdio>

#include "runtime/errors.hpp"

namespace hawkesfield {

void ShockSampler::simulate_block(const Kernels& /*kernels*/, const BlockPaths& block,
                                  std::size_t paths, EventList& events) {
  const auto slots = static_cast<std::int32_t>(block.count);
  for (std::size_t slot = 0; slot < paths; ++slot) {
    const auto first = static_cast<std::ptrdiff_t>(events.size());
    simulate({block.seed, block.first + slot}, events);
    for (auto bank = events.banks.begin() + first; bank != events.banks.end(); ++bank)
      *bank = *bank * slots + static_cast<std::int32_t>(slot);
  }
}

void throw_too_many_events(const ShockWindow& window, double time, const char* to_lower) {
  std::array<char, 256> message{};
  std::snprintf(message.data(), message.size(),
                "a path passed max_events=%zu at time %g of %g; shorten the horizon, lower %s "
                "or raise max_events",
                window.max_events, time, window.horizon, to_lower);
  throw LimitError(message.data());
}

}  // namespace hawkesfield
