// Everything that the threads of an importance-sampling run share.
#pragma once

#include "reserves/block.hpp"
#include "tails/mixture_component.hpp"

namespace hawkesfield {

struct TailPlan {
  TailPlan(BankModel system, const ReserveSettings& run, const Kernels& code, std::size_t wanted,
           Mixture routes);

  // The shocks stand apart, because they are drawn as the path unfolds.
  MarkedShocks shocks;
  ReservePlan euler;
  // At least this many defaults, or 0 for the systemic event.
  std::size_t defaults;
  Mixture mixture;
  std::size_t classes;
  AliasRows route_chances;
  std::array<BinProposal, laws> untilted;
};

}  // namespace hawkesfield
