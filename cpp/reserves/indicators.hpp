// The observers that a run gets only by asking for them.
#pragma once

#include "reserves/observers.hpp"

namespace hawkesfield {

void add_indicators(const ReservePlan& plan, Tally& tally,
                    std::vector<std::unique_ptr<Observer>>& observers);

}  // namespace hawkesfield
