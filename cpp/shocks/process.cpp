#include "shocks/process.hpp"

#include <array>
#include <cstdio>

#include "runtime/errors.hpp"

namespace hawkesfield {

void throw_too_many_events(const ShockWindow& window, double time) {
  std::array<char, 256> message{};
  std::snprintf(message.data(), message.size(),
                "a path passed max_events=%zu at time %g of %g; shorten the horizon, lower the "
                "excitation or raise max_events",
                window.max_events, time, window.horizon);
  throw LimitError(message.data());
}

}  // namespace hawkesfield
