#pragma once

#include "shocks/hawkes.hpp"

namespace hawkesfield {

std::unique_ptr<ShockSampler> thinning_sampler(const HawkesProcess& process,
                                               const ShockWindow& window, Pulse& pulse);

}  // namespace hawkesfield
